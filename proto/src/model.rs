//! Models as they travel: encoded, compressed and cut into chunks.

use std::io::{self, Read};

use pleach_model::{Column, Indicator, Model, Names, Row, Sense, Sos, SosKind, Sparse, Submitted};
use prost::Message;
use prost::bytes::Bytes;

use crate::{Malformed, require, v1};

/// A little under a power of two, so that a stored chunk fills its page.
const CHUNK_BYTES: usize = (1 << 20) - 4096;
/// The largest encoded model, before or after compression.
pub const LARGEST_MODEL: usize = 4 << 30;
pub const TOO_LARGE: &str = "the model passes the limit of 4 GiB";

/// A compressed model, which is cheap to clone.
#[derive(Clone, Debug, Default)]
pub struct Packed(Bytes);

impl From<Vec<u8>> for Packed {
    fn from(bytes: Vec<u8>) -> Self {
        Self(bytes.into())
    }
}

impl Packed {
    pub fn new(model: &Model) -> io::Result<Self> {
        Self::compress(&encode(model))
    }

    pub fn of_family(family: &str, instance: String) -> io::Result<Self> {
        Self::compress(&v1::Model { family: family.to_owned(), instance, ..v1::Model::default() })
    }

    fn compress(wire: &v1::Model) -> io::Result<Self> {
        if wire.encoded_len() > LARGEST_MODEL {
            return Err(io::Error::other(TOO_LARGE));
        }
        zstd::bulk::compress(&wire.encode_to_vec(), 1).map(Self::from)
    }

    pub fn size(&self) -> usize {
        self.0.len()
    }

    pub fn chunks(self) -> impl Iterator<Item = v1::Chunk> + Send {
        let length = self.0.len();
        (0..length)
            .step_by(CHUNK_BYTES)
            .map(move |start| v1::Chunk { data: self.0.slice(start..length.min(start + CHUNK_BYTES)) })
    }

    /// The encoded model. Its size is found first, so that one past the limit takes no memory.
    pub fn decompress(&self) -> Result<Vec<u8>, Malformed> {
        let is_one_frame = zstd::zstd_safe::find_frame_compressed_size(&self.0) == Ok(self.0.len());
        let size = match zstd::zstd_safe::get_frame_content_size(&self.0) {
            Ok(Some(stated)) if is_one_frame => stated,
            _ => {
                let text = zstd::Decoder::with_buffer(&self.0[..]).map_err(damaged)?.take(LARGEST_MODEL as u64 + 1);
                io::copy(&mut io::BufReader::with_capacity(1 << 17, text), &mut io::sink()).map_err(damaged)?
            }
        };
        require(size <= LARGEST_MODEL as u64, TOO_LARGE)?;
        // The stated size may be a lie, so memory is taken only as the data come.
        zstd::decode_all(&self.0[..]).map_err(damaged)
    }

    pub fn unpack(&self) -> Result<Submitted, Malformed> {
        let wire = v1::Model::decode(&self.decompress()?[..]).map_err(damaged)?;
        if wire.family.is_empty() {
            return decode(wire).map(|model| Submitted::Linear(Box::new(model)));
        }
        Ok(Submitted::Family { name: wire.family, json: wire.instance })
    }
}

fn damaged(error: impl std::error::Error) -> Malformed {
    Malformed(format!("the model is damaged: {error}"))
}

fn encode(model: &Model) -> v1::Model {
    let (starts, columns, values) = model.matrix.parts();
    let indicators = model.rows.iter().enumerate().filter_map(|(row, limits)| {
        limits.indicator.map(|Indicator { column, value }| v1::Indicator { row: row as u32, column, value })
    });
    let set = |set: &Sos| v1::OrderedSet {
        name: set.name.clone(),
        kind: set.kind.width() as u32,
        members: set.members.clone(),
    };
    v1::Model {
        name: model.name.clone(),
        maximise: model.sense == Sense::Maximise,
        offset: model.offset,
        column_names: model.column_names.iter().map(str::to_owned).collect(),
        column_costs: model.columns.iter().map(|column| column.cost).collect(),
        column_lower: model.columns.iter().map(|column| column.lower).collect(),
        column_upper: model.columns.iter().map(|column| column.upper).collect(),
        column_integer: model.columns.iter().map(|column| column.integer).collect(),
        column_semi: model.columns.iter().map(|column| column.semi).collect(),
        row_names: model.row_names.iter().map(str::to_owned).collect(),
        row_lower: model.rows.iter().map(|row| row.lower).collect(),
        row_upper: model.rows.iter().map(|row| row.upper).collect(),
        starts: starts.to_vec(),
        columns: columns.to_vec(),
        values: values.to_vec(),
        indicators: indicators.collect(),
        sets: model.sets.iter().map(set).collect(),
        ..v1::Model::default()
    }
}

fn distinct(list: &[String]) -> Result<Names, Malformed> {
    let mut names = Names::default();
    require(list.iter().all(|name| names.add(name).is_some()), "the model repeats a name")?;
    Ok(names)
}

fn decode(wire: v1::Model) -> Result<Model, Malformed> {
    let num_cols = wire.column_costs.len();
    let lengths = [wire.column_lower.len(), wire.column_upper.len(), wire.column_integer.len(), wire.column_semi.len()];
    require(
        lengths == [num_cols; 4] && wire.row_lower.len() == wire.row_upper.len(),
        "the model's lists differ in length",
    )?;
    let column = |at: usize| Column {
        cost: wire.column_costs[at],
        lower: wire.column_lower[at],
        upper: wire.column_upper[at],
        integer: wire.column_integer[at],
        semi: wire.column_semi[at],
    };
    let columns = (0..num_cols).map(column).collect();
    let mut rows: Vec<_> = wire
        .row_lower
        .iter()
        .zip(&wire.row_upper)
        .map(|(&lower, &upper)| Row { lower, upper, indicator: None })
        .collect();
    for v1::Indicator { row, column, value } in wire.indicators {
        require((row as usize) < rows.len(), "an indicator names an unknown row")?;
        rows[row as usize].indicator = Some(Indicator { column, value });
    }
    let sets = wire.sets.into_iter().map(|v1::OrderedSet { name, kind, members }| {
        require(matches!(kind, 1 | 2), "a set is neither SOS1 nor SOS2")?;
        Ok(Sos { name, kind: if kind == 1 { SosKind::One } else { SosKind::Two }, members })
    });
    let model = Model {
        name: wire.name,
        sense: if wire.maximise { Sense::Maximise } else { Sense::Minimise },
        offset: wire.offset,
        columns,
        rows,
        matrix: Sparse::from_parts(wire.starts, wire.columns, wire.values)
            .ok_or(Malformed("the matrix is inconsistent".into()))?,
        sets: sets.collect::<Result<_, _>>()?,
        column_names: distinct(&wire.column_names)?,
        row_names: distinct(&wire.row_names)?,
    };
    model.validate().map_err(Malformed)?;
    Ok(model)
}
