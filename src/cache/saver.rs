//! The background threads that move finished results toward the disk while jobs run.

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use super::index::ChunkIndex;
use super::log::{Extent, Log};
use super::{Folder, Warning};

/// The most finished work that a kill can cost.
const FLUSH_EVERY: Duration = Duration::from_millis(200);
/// The most that a power cut can cost. A sync may be slow, so it has its own thread.
const SYNC_EVERY: Duration = Duration::from_secs(3);

/// Stops its threads when it is dropped.
pub(super) struct Saver(Vec<(Sender<()>, JoinHandle<()>)>);

impl Saver {
    /// `indexed` is the folder and the chunks of its log, if this process may use its index.
    pub fn start(log: &Arc<Log>, indexed: Option<(Folder, Vec<Extent>)>) -> std::io::Result<Self> {
        let mut saver = Self(Vec::new());
        saver.spawn(log, |log, stop| {
            while sleeps(stop, FLUSH_EVERY) {
                log.flush();
            }
        })?;
        saver.spawn(log, move |log, stop| match indexed {
            Some((folder, intact)) => sync_and_index(log, stop, &folder, &intact),
            None => sync(log, stop, None),
        })?;
        Ok(saver)
    }

    fn spawn(
        &mut self,
        log: &Arc<Log>,
        work: impl FnOnce(&Log, &Receiver<()>) + Send + 'static,
    ) -> std::io::Result<()> {
        let (log, (stop, stopped)) = (Arc::clone(log), mpsc::channel());
        self.0.push((
            stop,
            thread::Builder::new()
                .name("saver".into())
                .spawn(move || work(&log, &stopped))?,
        ));
        Ok(())
    }
}

impl Drop for Saver {
    fn drop(&mut self) {
        for (stop, thread) in self.0.drain(..) {
            drop(stop);
            let _ = thread.join();
        }
    }
}

/// Whether the whole of `time` went by without a stop.
fn sleeps(stop: &Receiver<()>, time: Duration) -> bool {
    stop.recv_timeout(time) == Err(RecvTimeoutError::Timeout)
}

fn sync_and_index(log: &Log, stop: &Receiver<()>, folder: &Folder, intact: &[Extent]) {
    if !ChunkIndex::exists(folder) && !sleeps(stop, SYNC_EVERY) {
        return;
    }
    let index = ChunkIndex::open(folder, intact).map(|(index, lost)| {
        if lost > 0 {
            log.warn(Warning::ChunksGone { records: lost });
        }
        index
    });
    // The index is no reason to fail a run, and sled panics when it cannot sync as it closes.
    let _ = crate::panics::catch(move || {
        sync(log, stop, index.as_ref());
        sync_once(log, index.as_ref());
    });
}

fn sync(log: &Log, stop: &Receiver<()>, index: Option<&ChunkIndex>) {
    while sleeps(stop, SYNC_EVERY) {
        sync_once(log, index);
    }
}

fn sync_once(log: &Log, index: Option<&ChunkIndex>) {
    match (log.sync(), index) {
        (Ok(extents), Some(index)) => drop(index.add(&extents)),
        (Ok(_), None) => {}
        (Err(error), _) => log.warn(Warning::NotSaving(error)),
    }
}
