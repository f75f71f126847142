//! The solved root on the wire. The engine checks its indices, once it has the model.

use std::sync::Arc;

use pleach_engine::{Basis, RootStart, RootState};
use pleach_proto::{ANY_NUM_COLS, Malformed, decode_cuts, v1};

pub fn encode_root(RootStart { state, basis, cuts, changes }: RootStart) -> v1::Root {
    v1::Root {
        basic_columns: basis.basic_columns,
        columns_at_upper: basis.columns_at_upper,
        tight_rows: basis.tight_rows.iter().map(|&(row, at_upper)| 2 * row + u32::from(at_upper)).collect(),
        cuts: cuts.into_iter().map(|cut| Arc::unwrap_or_clone(cut).into()).collect(),
        changes: Some(v1::BoundChanges::encode(&changes)),
        finished: state == RootState::Finished,
    }
}

pub fn decode_root(root: v1::Root) -> Result<RootStart, Malformed> {
    let v1::Root { basic_columns, columns_at_upper, tight_rows, cuts, changes, finished } = root;
    let tight_rows = tight_rows.into_iter().map(|code| (code / 2, code % 2 == 1)).collect();
    Ok(RootStart {
        state: if finished { RootState::Finished } else { RootState::Solved },
        basis: Basis { basic_columns, columns_at_upper, tight_rows },
        cuts: decode_cuts(cuts, ANY_NUM_COLS)?.into_iter().map(Arc::new).collect(),
        changes: changes.unwrap_or_default().decode(ANY_NUM_COLS)?,
    })
}
