//! Works on blocks in parallel, and reads and writes them in order.

use std::io;
use std::num::NonZeroUsize;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;

/// Fewer bytes than this are done before a thread has started.
const WORTH_THREADS: usize = 256 << 10;

/// Runs `read`, `work` and `write` on each job until `read` gives no size or a step fails. A job
/// stays on one thread, so its bytes stay in that core's cache and there are no queues. Of several
/// failures, the earliest job's is returned, after every job before it has been written.
pub(super) fn in_order<J: Default>(
    threads: usize,
    read: impl FnMut(&mut J) -> io::Result<Option<usize>> + Send,
    work: impl Fn(&mut J) -> io::Result<()> + Sync,
    write: impl FnMut(&mut J) -> io::Result<()> + Send,
) -> io::Result<()> {
    let source = Mutex::new(Side::new(read));
    let sink = Mutex::new(Side::new(write));
    let turn_passed = Condvar::new();
    let failure = Mutex::new(None);
    // Does one job, and says whether to go on.
    let step = |job: &mut J, on_read: &mut dyn FnMut(usize)| {
        let _wake = StopOnPanic(&sink, &turn_passed);
        let mut source = lock(&source);
        if source.stopped {
            return false;
        }
        let read = (source.step)(job);
        source.stopped = !matches!(read, Ok(Some(_)));
        if let Ok(None) = read {
            return false;
        }
        let turn = source.turn;
        source.turn += 1;
        drop(source);

        let worked = read.and_then(|size| {
            on_read(size.unwrap_or(0));
            work(job)
        });
        let waiting =
            turn_passed.wait_while(lock(&sink), |sink| sink.turn != turn && !sink.stopped);
        let mut sink = waiting.unwrap_or_else(PoisonError::into_inner);
        if !sink.stopped
            && let Err(error) = worked.and_then(|()| (sink.step)(job))
        {
            *lock(&failure) = Some(error);
            sink.stopped = true;
        }
        sink.turn += 1;
        turn_passed.notify_all();
        !sink.stopped
    };
    let run = |on_read: &mut dyn FnMut(usize)| {
        let mut job = J::default();
        while step(&mut job, on_read) {}
    };
    thread::scope(|scope| {
        let (mut total, mut unstarted) = (0usize, Some(threads));
        run(&mut |size| {
            total = total.saturating_add(size);
            for _ in 1..unstarted
                .take_if(|_| total >= WORTH_THREADS)
                .map_or(0, thread_count)
            {
                // If the system refuses a thread, the others do its share.
                let _ = thread::Builder::new().spawn_scoped(scope, || run(&mut |_| ()));
            }
        });
    });
    lock(&failure).take().map_or(Ok(()), Err)
}

fn thread_count(asked: usize) -> usize {
    const MOST: usize = 256;
    let cores = || thread::available_parallelism().map_or(1, NonZeroUsize::get);
    MOST.min(if asked == 0 { cores() } else { asked })
}

struct Side<F> {
    step: F,
    turn: u64,
    stopped: bool,
}

impl<F> Side<F> {
    fn new(step: F) -> Self {
        Self {
            step,
            turn: 0,
            stopped: false,
        }
    }
}

/// Frees the threads that wait for the turn of one whose reader or writer panicked.
struct StopOnPanic<'a, F>(&'a Mutex<Side<F>>, &'a Condvar);

impl<F> Drop for StopOnPanic<'_, F> {
    fn drop(&mut self) {
        if thread::panicking() {
            lock(self.0).stopped = true;
            self.1.notify_all();
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
