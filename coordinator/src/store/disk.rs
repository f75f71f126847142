//! The store in a coordinator's directory: one redb file, which only one process can have open.

use std::error::Error;
use std::fs::{File, OpenOptions};
use std::ops::RangeInclusive;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use redb::{Database, DatabaseError, ReadableDatabase, ReadableTable, TableDefinition};

use super::claim::Claim;
use super::fenced_file::{FencedFile, is_locked};
use super::interface::{Store, StoreError, Write};
use super::keys::{JobId, Key, Table};

pub const FILE_NAME: &str = "store.redb";
/// Raised, with a migration from each earlier one, when a release cannot read the records as they are.
const FORMAT_VERSION: u64 = 2;
const ABOUT: TableDefinition<&str, u64> = TableDefinition::new("about");
const RECORDS: TableDefinition<Key, &[u8]> = TableDefinition::new("records");
const CACHE_BYTES: usize = 32 << 20;
/// A value's first byte says whether the rest is compressed with zstd, as all but short ones are.
const PLAIN: u8 = 0;
const COMPRESSED: u8 = 1;
const LONGEST_PLAIN: usize = 512;

type Failure = Box<dyn Error>;

pub struct Disk {
    database: Database,
    file: PathBuf,
    claim: Arc<Claim>,
}

impl Disk {
    /// Opens the directory's store, or makes one.
    pub fn open(directory: &Path) -> Result<Self, StoreError> {
        let file = directory.join(FILE_NAME);
        let (database, claim) = open_database(directory, &file).map_err(|error| match error.downcast_ref() {
            Some(DatabaseError::DatabaseAlreadyOpen) => StoreError(format!(
                "another coordinator or solve is using {}; stop it, or give this one another --dir",
                directory.display()
            )),
            _ => StoreError(format!("cannot open {}: {error}", file.display())),
        })?;
        Ok(Self { database, file, claim })
    }

    fn unreadable(&self, error: Failure) -> StoreError {
        StoreError(format!("cannot read {}: {error}", self.file.display()))
    }

    fn apply(&self, writes: &[Write]) -> Result<(), Failure> {
        let (transaction, mut compressor) = (self.database.begin_write()?, zstd::bulk::Compressor::new(1)?);
        let mut records = transaction.open_table(RECORDS)?;
        for write in writes {
            match write {
                Write::Put(key, record) => {
                    let bytes = record.to_bytes();
                    let (tag, bytes) = if bytes.len() > LONGEST_PLAIN {
                        (COMPRESSED, compressor.compress(&bytes)?)
                    } else {
                        (PLAIN, bytes)
                    };
                    records.insert(key, &[&[tag], &bytes[..]].concat()[..])?;
                }
                Write::Delete(key) => _ = records.remove(key)?,
                Write::Clear(table, job) => records.retain_in(table.all_of(*job), |_, _| false)?,
            }
        }
        drop(records);
        Ok(transaction.commit()?)
    }

    fn records(&self, range: RangeInclusive<Key>, most: usize) -> Result<Vec<(Key, Vec<u8>)>, Failure> {
        let table = self.database.begin_read()?.open_table(RECORDS)?;
        let records = table.range(range)?.take(most).map(|entry| {
            let (key, value) = entry?;
            match value.value() {
                [PLAIN, bytes @ ..] => Ok((key.value(), bytes.to_vec())),
                [COMPRESSED, bytes @ ..] => Ok((key.value(), zstd::decode_all(bytes)?)),
                _ => Err("a record is damaged".into()),
            }
        });
        records.collect()
    }
}

fn open_database(directory: &Path, path: &Path) -> Result<(Database, Arc<Claim>), Failure> {
    std::fs::create_dir_all(directory)?;
    let file = OpenOptions::new().read(true).write(true).create(true).truncate(false).mode(0o600).open(path)?;
    // A lock is asked first, since it also speaks for a frozen owner on another host.
    let claim = if is_locked(file) { None } else { Claim::take(directory)? };
    let claim = claim.ok_or(DatabaseError::DatabaseAlreadyOpen)?;
    // Opened anew, since NFS drops what it has cached of a file only then.
    let file = OpenOptions::new().read(true).write(true).open(path)?;
    let mut builder = Database::builder();
    builder.set_cache_size(CACHE_BYTES).set_check_integrity_on_open(true);
    let database = builder.create_with_backend(FencedFile::new(file, Arc::clone(&claim)))?;
    let transaction = database.begin_write()?;
    let mut about = transaction.open_table(ABOUT)?;
    let version = about.get("format")?.map(|version| version.value());
    match version {
        Some(FORMAT_VERSION) => {}
        Some(later) if later > FORMAT_VERSION => {
            return Err(format!("it has format {later}, from a later release; this one reads {FORMAT_VERSION}").into());
        }
        // Format 2 only adds records, so one of format 1 needs just the number that keeps earlier releases out.
        _ => {
            about.insert("format", FORMAT_VERSION)?;
            transaction.open_table(RECORDS)?;
            drop(about);
            transaction.commit()?;
            File::open(directory)?.sync_all()?;
        }
    }
    Ok((database, claim))
}

impl Store for Disk {
    fn commit(&self, writes: &[Write]) -> Result<(), StoreError> {
        self.apply(writes).map_err(|error| StoreError(format!("cannot write {}: {error}", self.file.display())))
    }

    fn scan(&self, range: RangeInclusive<Key>, most: usize) -> Result<Vec<(Key, Vec<u8>)>, StoreError> {
        self.records(range, most).map_err(|error| self.unreadable(error))
    }

    fn last_index(&self, table: Table, job: JobId) -> Result<Option<u64>, StoreError> {
        let last = || -> Result<_, Failure> {
            let records = self.database.begin_read()?.open_table(RECORDS)?;
            Ok(records.range(table.all_of(job))?.next_back().transpose()?.map(|(key, _)| key.value().2))
        };
        last().map_err(|error| self.unreadable(error))
    }

    fn check_ownership(&self) -> Result<(), StoreError> {
        self.claim.guard(|| ()).map_err(|error| StoreError(format!("cannot use {}: {error}", self.file.display())))
    }

    fn room(&self) -> Option<u64> {
        let disk = rustix::fs::statvfs(&self.file).ok().filter(|disk| disk.f_blocks > 0)?;
        Some(disk.f_bavail.saturating_mul(disk.f_frsize))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_later_format_and_a_damaged_file_are_refused_and_left_alone() {
        let folder = tempfile::tempdir().unwrap();
        let disk = Disk::open(folder.path()).unwrap();
        disk.commit(&[Write::put((1, 1, 0), "a record to be damaged".to_owned())]).unwrap();
        let transaction = disk.database.begin_write().unwrap();
        transaction.open_table(ABOUT).unwrap().insert("format", FORMAT_VERSION + 1).unwrap();
        transaction.commit().unwrap();
        let file = disk.file.clone();
        drop(disk);
        assert!(Disk::open(folder.path()).err().unwrap().0.contains("from a later release"));

        let mut bytes = std::fs::read(&file).unwrap();
        let place = bytes.windows(7).position(|word| word == b"damaged").unwrap();
        bytes[place] ^= 1;
        std::fs::write(&file, &bytes).unwrap();
        let error = Disk::open(folder.path()).err().unwrap().0;
        assert!(error.contains("corrupt"), "{error}");
        assert!(std::fs::read(&file).unwrap().windows(7).any(|word| word == b"eamaged"));
    }
}
