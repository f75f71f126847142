//! Hooks in the allocators of Rust and of HiGHS.
//!
//! Neither language can go on from a failed allocation here. So the thread that failed waits, and a reserve is freed, with
//! which the thread that carries the messages can tell the coordinator and the user.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::io::Write;
use std::ptr::null_mut;
use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering};
use std::time::Duration;

use tokio::sync::Notify;

pub const EXHAUSTED: &str = "out of memory; use fewer threads, or a machine with more";
/// It is never touched, so it counts only against a limit on address space.
const RESERVE: Layout = Layout::new::<[u8; 64 << 20]>();
/// How long a thread that failed waits for the process to end by itself.
const LAST_WORDS: Duration = Duration::from_secs(5);

static IS_GUARDED: AtomicBool = AtomicBool::new(false);
static IS_EXHAUSTED: AtomicBool = AtomicBool::new(false);
static RESERVED: AtomicPtr<u8> = AtomicPtr::new(null_mut());
static NEWS: Notify = Notify::const_new();

thread_local! {
    /// Only the thread that carries the messages has any.
    static RETRIES: Cell<u32> = const { Cell::new(0) };
}

// SAFETY: this is the signature of `std::set_new_handler`, by its name in the Itanium C++ ABI. Any thread may call it.
unsafe extern "C" {
    #[link_name = "_ZSt15set_new_handlerPFvvE"]
    safe fn set_new_handler(handler: extern "C" fn()) -> Option<extern "C" fn()>;
}

// SAFETY: these are glibc's signatures, and the calls have no preconditions.
#[cfg(target_env = "gnu")]
unsafe extern "C" {
    safe fn malloc_trim(pad: usize) -> std::ffi::c_int;
    safe fn mallopt(parameter: std::ffi::c_int, value: std::ffi::c_int) -> std::ffi::c_int;
}

/// Returns only if the allocation should be tried again. It allocates nothing.
extern "C" fn on_failure() {
    IS_EXHAUSTED.store(true, Ordering::Release);
    let reserved = RESERVED.swap(null_mut(), Ordering::AcqRel);
    if !reserved.is_null() {
        // SAFETY: `guard` allocated it with this layout, and the swap gave it to this thread alone.
        unsafe { System.dealloc(reserved, RESERVE) };
    }
    NEWS.notify_waiters();
    if let Some(left) = RETRIES.get().checked_sub(1) {
        return RETRIES.set(left);
    }
    std::thread::sleep(LAST_WORDS);
    _ = writeln!(std::io::stderr(), "error: {EXHAUSTED}");
    pleach_engine::exit_at_once(1)
}

/// From now on a failed allocation resolves [`exhaustion`]. The thread that carries the messages must call this.
pub fn guard() {
    if IS_GUARDED.swap(true, Ordering::AcqRel) {
        return;
    }
    RETRIES.set(3);
    // SAFETY: the layout is not empty.
    RESERVED.store(unsafe { System.alloc(RESERVE) }, Ordering::Release);
    set_new_handler(on_failure);
    // Left alone, these thresholds grow until each thread keeps 64 MB that it has freed.
    #[cfg(target_env = "gnu")]
    {
        let (trim_threshold, mmap_threshold) = (-1, -3);
        mallopt(trim_threshold, 8 << 20);
        mallopt(mmap_threshold, 4 << 20);
    }
}

/// Resolves once an allocation has failed.
pub async fn exhaustion() {
    let news = NEWS.notified();
    if !IS_EXHAUSTED.load(Ordering::Acquire) {
        news.await;
    }
}

/// Returns the free pages of every thread's heap to the system.
pub fn give_back() {
    #[cfg(target_env = "gnu")]
    malloc_trim(0);
}

/// The system's allocator, under the [`guard`].
pub struct Allocator;

#[inline]
fn persist(allocate: impl Fn() -> *mut u8) -> *mut u8 {
    loop {
        let block = allocate();
        if !block.is_null() || !IS_GUARDED.load(Ordering::Acquire) {
            return block;
        }
        on_failure();
    }
}

// SAFETY: each call goes to `System` with the caller's arguments, and one that fails changes nothing, so it can be repeated.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        persist(|| unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        persist(|| unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        persist(|| unsafe { System.realloc(block, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}
