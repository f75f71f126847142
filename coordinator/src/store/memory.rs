//! A store that ends with its process, for a solve without a directory and for the simulator.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::interface::{Store, StoreError, Write};
use super::keys::{JobId, Key, Table};

#[derive(Default)]
pub struct Memory(Mutex<BTreeMap<Key, Vec<u8>>>);

impl Memory {
    fn records(&self) -> MutexGuard<'_, BTreeMap<Key, Vec<u8>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Clone for Memory {
    fn clone(&self) -> Self {
        Self(Mutex::new(self.records().clone()))
    }
}

impl Store for Memory {
    fn commit(&self, writes: &[Write]) -> Result<(), StoreError> {
        let mut records = self.records();
        for write in writes {
            match write {
                Write::Put(key, record) => _ = records.insert(*key, record.to_bytes()),
                Write::Delete(key) => _ = records.remove(key),
                Write::Clear(table, job) => records.extract_if(table.all_of(*job), |_, _| true).for_each(drop),
            }
        }
        Ok(())
    }

    fn scan(&self, range: RangeInclusive<Key>, most: usize) -> Result<Vec<(Key, Vec<u8>)>, StoreError> {
        let records = self.records();
        Ok(records.range(range).take(most).map(|(&key, bytes)| (key, bytes.clone())).collect())
    }

    fn last_index(&self, table: Table, job: JobId) -> Result<Option<u64>, StoreError> {
        Ok(self.records().range(table.all_of(job)).next_back().map(|(key, _)| key.2))
    }
}
