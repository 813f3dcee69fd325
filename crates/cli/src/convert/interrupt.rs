//! The unfinished output file, which neither an error nor a signal leaves behind.

use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};

use tempfile::TempPath;

static PARTIAL: Mutex<Option<TempPath>> = Mutex::new(None);
/// The signal that has come, or 0.
static SIGNAL: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

/// The one unfinished file, under a hidden name. Dropping it removes the file.
pub struct Partial(());

impl Partial {
    /// A private file is for its owner alone; any other gets what the umask allows.
    pub fn create(folder: &Path, private: bool) -> io::Result<(Self, File)> {
        let mut options = File::options();
        options.write(true).create_new(true);
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, if private { 0o600 } else { 0o666 });
        #[cfg(not(unix))]
        let _ = private;
        let mut slot = lock();
        let mut builder = tempfile::Builder::new();
        let made = builder
            .prefix(".station-")
            .make_in(folder, |path| options.open(path));
        let (file, path) = made?.into_parts();
        *slot = Some(path);
        Ok((Self(()), file))
    }

    /// Gives the file its real name.
    pub fn rename(self, path: &Path, replace: bool) -> io::Result<()> {
        exit_if_signalled();
        let mut slot = lock();
        let partial = slot.take().ok_or(io::ErrorKind::NotFound)?;
        let renamed = if replace {
            // Renaming over a file makes ext4 start to write the new one out, which takes longer
            // than coding it did. If removing fails, so does the rename, and it says why.
            let _ = std::fs::remove_file(path);
            partial.persist(path)
        } else {
            partial.persist_noclobber(path)
        };
        renamed.map_err(|failure| failure.error)
    }
}

impl Drop for Partial {
    fn drop(&mut self) {
        *lock() = None;
    }
}

/// From now on, a signal that ends the process removes the unfinished file first.
#[cfg(unix)]
pub fn watch() -> io::Result<()> {
    use std::io::IsTerminal;

    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};

    // Catching the file size limit turns it into a failed write.
    let mut signals = signal_hook::iterator::Signals::new([SIGXFSZ])?;
    // nohup takes stderr off the terminal, and its choice to ignore a hang-up must stand.
    let hang_up = io::stderr().is_terminal().then_some(SIGHUP);
    for signal in [SIGINT, SIGTERM].into_iter().chain(hang_up) {
        signal_hook::flag::register_usize(signal, SIGNAL.clone(), signal as usize)?;
        signals.add_signal(signal)?;
    }
    let watcher = move || signals.forever().for_each(|_| exit_if_signalled());
    std::thread::Builder::new().spawn(watcher).map(drop)
}

#[cfg(not(unix))]
pub fn watch() -> io::Result<()> {
    Ok(())
}

/// Ctrl-C also ends the program that feeds us, and the end of input that follows can arrive before
/// the watching thread wakes. So whoever is about to act on a result asks first.
pub fn exit_if_signalled() {
    let signal = SIGNAL.load(Ordering::SeqCst);
    if signal != 0 {
        let mut slot = lock();
        *slot = None;
        std::process::exit(128 + signal as i32);
    }
}

fn lock() -> MutexGuard<'static, Option<TempPath>> {
    PARTIAL.lock().unwrap_or_else(PoisonError::into_inner)
}
