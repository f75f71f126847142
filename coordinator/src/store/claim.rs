//! Keeps a second process out of a store without file locks, which a network file system may lack or keep per host.
//!
//! The owner has an empty file in the directory, whose name says which process it is, and touches it twice a second.
//! A newcomer on the same host asks the kernel whether that process lives. Any other watches the file, and takes over
//! if it stays still. An owner that was only frozen then finds its file gone before it next uses the store. No two
//! hosts' clocks are compared.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, RwLock, Weak};
use std::thread::sleep;
use std::time::{Duration, Instant, SystemTime};

use pleach_model::knowledge::fingerprint;
use rustix::io::Errno;
use rustix::process::{Pid, test_kill_process};

const PREFIX: &str = "store.owner.";
const BEAT: Duration = Duration::from_millis(if cfg!(test) { 100 } else { 500 });
/// A claim that has been still for this many beats is given up for dead.
const STILL_BEATS: u32 = 12;
/// The owner relies on a touch for this many beats, so whoever removes its claim waits for longer.
const TRUSTED_BEATS: u32 = 3;
const HANDOVER_BEATS: u32 = 6;
const MOST_ATTEMPTS: u32 = 20;

static HELD: Mutex<Vec<Weak<Claim>>> = Mutex::new(Vec::new());

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Gives up this process's stores, so that a successor on another host need not wait. For a process about to exit.
pub fn release_claims() {
    lock(&HELD).drain(..).filter_map(|claim| claim.upgrade()).for_each(|claim| claim.release());
}

/// Equal only for processes that share their process ids and see this as one directory, and not as a copy.
fn host(directory: &Path) -> io::Result<u64> {
    let boot = fs::read("/proc/sys/kernel/random/boot_id");
    let boot = boot.unwrap_or_else(|_| gethostname::gethostname().into_encoded_bytes());
    let (processes, directory) = (fs::metadata("/proc/self/ns/pid").map_or(0, |ids| ids.ino()), directory.metadata()?);
    Ok(fingerprint(boot.into_iter().map(u64::from).chain([processes, directory.dev(), directory.ino()])))
}

/// Whether the process still runs, and when it started, which tells it from a later one with its id. See proc_pid_stat(5).
fn process_state(pid: &str) -> Option<(bool, String)> {
    let stat = fs::read_to_string(format!("/proc/{pid}/stat")).ok()?;
    let mut fields = stat.rsplit_once(") ")?.1.split(' ');
    Some((!matches!(fields.next()?, "Z" | "X"), fields.nth(18)?.to_owned()))
}

/// Whether the claim's process lives, if this host can tell.
fn is_alive(claim: &Path, own_host: &str) -> Option<bool> {
    let parts: Vec<_> = claim.file_name()?.to_str()?.strip_prefix(PREFIX)?.split('.').collect();
    let [host, pid, start, _] = parts[..] else { return None };
    let id = pid.parse().ok().filter(|&id| id > 0 && host == own_host).and_then(Pid::from_raw)?;
    if test_kill_process(id) == Err(Errno::SRCH) {
        return Some(false);
    }
    process_state(pid).map(|(runs, started)| runs && started == start)
}

fn claims_in(directory: &Path) -> io::Result<Vec<PathBuf>> {
    let entries = fs::read_dir(directory)?.collect::<io::Result<Vec<_>>>()?.into_iter();
    Ok(entries
        .filter(|entry| entry.file_name().to_string_lossy().starts_with(PREFIX))
        .map(|entry| entry.path())
        .collect())
}

/// `None` if the claim is gone. It is opened, since NFS answers a mere `stat` from its cache.
fn last_touch(claim: &Path) -> io::Result<Option<SystemTime>> {
    match File::open(claim).and_then(|file| file.metadata()).or_else(|_| claim.metadata()) {
        Err(error) if is_gone(&error) => Ok(None),
        metadata => metadata?.modified().map(Some),
    }
}

fn is_gone(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::NotFound | ErrorKind::StaleNetworkFileHandle)
}

/// Watches the claims until one is touched, all are gone, or they have been still for long enough.
fn is_any_touched(claims: &[&PathBuf]) -> io::Result<bool> {
    let look = || claims.iter().map(|claim| last_touch(claim)).collect::<io::Result<Vec<_>>>();
    let first = look()?;
    for _ in 0..STILL_BEATS {
        sleep(BEAT);
        let touches = look()?;
        if touches.iter().zip(&first).any(|(touch, first)| touch.is_some() && touch != first) {
            return Ok(true);
        } else if touches.iter().all(Option::is_none) {
            break;
        }
    }
    Ok(false)
}

#[derive(Debug)]
pub struct Claim {
    file: PathBuf,
    /// When the last touch began. One clock stops while the machine sleeps, and the other can be set back.
    touched: Mutex<(Instant, SystemTime)>,
    /// Read for each use of the store, so that a release waits for those.
    is_released: RwLock<bool>,
}

impl Claim {
    /// `None` if another process has the directory.
    pub fn take(directory: &Path) -> io::Result<Option<Arc<Self>>> {
        let (host, start) = (format!("{:016x}", host(directory)?), process_state("self").unwrap_or_default().1);
        for _ in 0..MOST_ATTEMPTS {
            let earlier = claims_in(directory)?;
            let unknown: Vec<_> = earlier.iter().filter(|claim| is_alive(claim, &host).is_none()).collect();
            if earlier.iter().any(|claim| is_alive(claim, &host) == Some(true))
                || !unknown.is_empty() && is_any_touched(&unknown)?
            {
                return Ok(None);
            }
            let name = format!("{PREFIX}{host}.{}.{start}.{:08x}", std::process::id(), rand::random::<u32>());
            let claim = Self::create(directory.join(name))?;
            // Of two that get here together, at least one sees the other.
            if claims_in(directory)?.iter().any(|other| *other != claim.file && !earlier.contains(other)) {
                claim.release();
                sleep(BEAT.mul_f64(rand::random()));
                continue;
            }
            let mut needs_handover = false;
            for dead in &earlier {
                match fs::remove_file(dead) {
                    Err(error) if is_gone(&error) => {}
                    removed => needs_handover |= removed.map(|()| unknown.contains(&dead))?,
                }
            }
            sleep(BEAT * if needs_handover { HANDOVER_BEATS } else { 0 });
            return Ok(Some(claim));
        }
        Ok(None)
    }

    /// The file is empty, so that a coordinator can start on a full disk.
    fn create(file: PathBuf) -> io::Result<Arc<Self>> {
        let touched = Mutex::new((Instant::now(), SystemTime::now()));
        File::create_new(&file)?;
        let claim = Arc::new(Self { file, touched, is_released: RwLock::new(false) });
        let beating = Arc::downgrade(&claim);
        std::thread::Builder::new().name("store claim".into()).spawn(move || {
            while beating.upgrade().is_some_and(|claim| !claim.touch().is_err_and(|error| is_gone(&error))) {
                sleep(BEAT);
            }
        })?;
        let mut held = lock(&HELD);
        held.retain(|claim| claim.strong_count() > 0);
        held.push(Arc::downgrade(&claim));
        Ok(claim)
    }

    fn touch(&self) -> io::Result<()> {
        let now = (Instant::now(), SystemTime::now());
        File::options().write(true).open(&self.file)?.set_modified(now.1)?;
        *lock(&self.touched) = now;
        Ok(())
    }

    /// Does something with the store, unless another process may have taken it over.
    pub fn guard<T>(&self, action: impl FnOnce() -> T) -> io::Result<T> {
        let is_released = self.is_released.read().unwrap_or_else(PoisonError::into_inner);
        let ((steady, wall), trusted) = (*lock(&self.touched), BEAT * TRUSTED_BEATS);
        if *is_released || steady.elapsed() > trusted || !wall.elapsed().is_ok_and(|age| age <= trusted) {
            self.touch().map_err(|error| match is_gone(&error) {
                true => io::Error::other("this process has lost its claim, so another may have taken the store over"),
                false => error,
            })?;
        }
        Ok(action())
    }

    pub fn release(&self) {
        let mut is_released = self.is_released.write().unwrap_or_else(PoisonError::into_inner);
        *is_released = true;
        _ = fs::remove_file(&self.file);
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        self.release();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_of_many_that_start_together_gets_the_directory_until_it_lets_go() {
        let folder = tempfile::tempdir().unwrap();
        let claims: Vec<_> = std::thread::scope(|scope| {
            let takers: Vec<_> = (0..8).map(|_| scope.spawn(|| Claim::take(folder.path()).unwrap())).collect();
            takers.into_iter().filter_map(|taker| taker.join().unwrap()).collect()
        });
        assert_eq!(claims.len(), 1);
        claims[0].release();
        assert!(claims[0].guard(|| ()).is_err() && Claim::take(folder.path()).unwrap().is_some());
    }

    #[test]
    fn an_owner_on_another_host_keeps_others_out_until_it_stops_and_is_then_kept_out_itself() {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join(format!("{PREFIX}elsewhere.1.1.1"));
        let live = Claim::create(file.clone()).unwrap();
        assert!(Claim::take(folder.path()).unwrap().is_none() && live.guard(|| ()).is_ok());

        let file = folder.path().join(format!("{PREFIX}elsewhere.2.2.2"));
        live.release();
        File::create_new(&file).unwrap();
        let touched = Mutex::new((Instant::now(), SystemTime::now()));
        let frozen = Claim { file, touched, is_released: RwLock::new(false) };
        let successor = Claim::take(folder.path()).unwrap().unwrap();
        assert!(frozen.guard(|| ()).is_err() && successor.guard(|| ()).is_ok());
    }

    #[test]
    fn a_process_id_that_is_used_again_is_not_taken_for_the_owner() {
        let claim = |start: &str| PathBuf::from(format!("{PREFIX}here.{}.{start}.0", std::process::id()));
        if let Some((_, start)) = process_state("self") {
            assert_eq!([&start, "1"].map(|start| is_alive(&claim(start), "here")), [Some(true), Some(false)]);
        }
        assert_eq!(is_alive(&claim("1"), "elsewhere"), None);
    }
}
