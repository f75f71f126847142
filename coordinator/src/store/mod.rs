//! What outlasts the coordinator: an ordered map from keys to records, changed in atomic commits.

mod claim;
mod disk;
mod fenced_file;
mod interface;
mod keys;
mod memory;
pub mod records;

pub use claim::release_claims;
pub use disk::Disk;
pub(crate) use disk::FILE_NAME;
pub use interface::{Record, Store, StoreError, Write};
pub use keys::{JobId, Key, Table};
pub use memory::Memory;
