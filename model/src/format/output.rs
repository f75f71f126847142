//! Writes a user's file so that a failure leaves the earlier one as it was.

use std::fs::{self, File, Metadata, OpenOptions};
use std::io::{self, ErrorKind, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, fchown};
use std::path::{Path, PathBuf};

use super::compression::compress;

/// Linux gives up at the same number.
const MOST_LINKS: usize = 40;

/// Creates or replaces a file, compressed if its name says so. Pipes and devices are written as they are.
pub fn create<T>(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<T>) -> io::Result<T> {
    let earlier = fs::metadata(path).ok();
    let Some(target) = follow_links(path)?.filter(|_| earlier.as_ref().is_none_or(Metadata::is_file)) else {
        return compress(path, open_stream(path, earlier.as_ref())?, fill);
    };
    if earlier.is_some() {
        // A rename would not ask whether the file may be written.
        OpenOptions::new().append(true).open(&target)?;
    }
    let temporary = match TemporaryFile::beside(&target, earlier.as_ref()) {
        // A file may be writable in a folder that is not.
        Err(error) if earlier.is_some() && is_forbidden(&error) => return compress(path, File::create(target)?, fill),
        temporary => temporary?,
    };
    let result = compress(path, &temporary.file, fill)?;
    // Some file systems report a full disk only now.
    temporary.file.sync_all()?;
    match fs::rename(&temporary.path, &target) {
        // A file that is mounted into a container cannot be replaced, only filled.
        Err(error) if earlier.is_some() && is_forbidden(&error) => {
            io::copy(&mut File::open(&temporary.path)?, &mut File::create(target)?).map(|_| result)
        }
        renamed => renamed.map(|()| result),
    }
}

/// Standard output is shared rather than opened again, so that what is printed next does not overwrite this.
fn open_stream(path: &Path, about: Option<&Metadata>) -> io::Result<File> {
    let identity = |about: &Metadata| (about.dev(), about.ino());
    let output = io::stdout().as_fd().try_clone_to_owned().map(File::from);
    match output {
        Ok(output) if output.metadata().is_ok_and(|own| about.map(identity) == Some(identity(&own))) => Ok(output),
        _ => OpenOptions::new().append(true).open(path),
    }
}

fn is_forbidden(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem | ErrorKind::ResourceBusy)
}

/// Where the links lead, whether or not a file is there. `None` if that is an open descriptor, as for `/dev/stdout`.
fn follow_links(path: &Path) -> io::Result<Option<PathBuf>> {
    let mut path = std::path::absolute(path)?;
    for _ in 0..MOST_LINKS {
        let folder = path.parent().unwrap_or(&path).canonicalize()?;
        if folder.starts_with("/proc") || folder.starts_with("/dev/fd") {
            return Ok(None);
        }
        match fs::read_link(&path) {
            Ok(next) => path = folder.join(next),
            Err(_) => return Ok(Some(path)),
        }
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

/// A file that is removed unless it has been renamed.
struct TemporaryFile {
    path: PathBuf,
    file: File,
}

impl TemporaryFile {
    fn beside(target: &Path, earlier: Option<&Metadata>) -> io::Result<Self> {
        let mut options = OpenOptions::new();
        options.write(true).create_new(true).mode(earlier.map_or(0o666, |_| 0o600));
        let mut attempt = 0;
        let temporary = loop {
            let path = target.with_file_name(format!(".pleach-{}-{attempt}.tmp", std::process::id()));
            match options.open(&path) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => attempt += 1,
                file => break Self { path, file: file? },
            }
        };
        if let Some(earlier) = earlier {
            // Only root may give a file away, and some file systems have neither owners nor permissions.
            _ = fchown(&temporary.file, Some(earlier.uid()), None);
            _ = fchown(&temporary.file, None, Some(earlier.gid()));
            _ = temporary.file.set_permissions(earlier.permissions());
        }
        Ok(temporary)
    }
}

impl Drop for TemporaryFile {
    fn drop(&mut self) {
        _ = fs::remove_file(&self.path);
    }
}
