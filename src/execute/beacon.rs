//! Showing other threads how far a thread's work has come.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use super::cancel::Cancel;
use crate::queueing::watch::{self, Step, Stopped};
use crate::sync::lock;

/// One thread works, and another looks now and then.
#[derive(Default)]
#[repr(align(128))]
pub(super) struct Beacon {
    /// Counts the pieces of work.
    turn: AtomicU64,
    /// Steps are many and looks are few, so only the first step after a look is noted.
    is_noted: AtomicBool,
    /// With its turn.
    noted: Mutex<Option<(u64, Step)>>,
}

impl Beacon {
    /// Does `work` on this thread, whose steps then show here, until it ends or `cancel` stops it.
    pub fn follow<T>(
        self: &Arc<Self>,
        cancel: Option<&Cancel>,
        work: impl FnOnce() -> T,
    ) -> Result<T, Stopped> {
        let (beacon, cancel) = (Arc::clone(self), cancel.cloned().unwrap_or_default());
        let watcher = move |step: Option<Step>| {
            if let Some(step) = step.filter(|_| !beacon.is_noted.load(Relaxed)) {
                beacon.is_noted.store(true, Relaxed);
                *lock(&beacon.noted) = Some((beacon.turn(), step));
            }
            cancel.verdict()
        };
        watch::watched(watcher, work)
    }

    /// Says that the steps so far were of work that is over.
    pub fn next_turn(&self) {
        self.turn.store(self.turn() + 1, Relaxed);
    }

    fn turn(&self) -> u64 {
        self.turn.load(Relaxed)
    }

    /// A recent step of the work in hand.
    pub fn look(&self) -> Option<Step> {
        let noted = *lock(&self.noted);
        self.is_noted.store(false, Relaxed);
        let (_, step) = noted.filter(|(turn, _)| *turn == self.turn())?;
        Some(step)
    }
}

/// Picks, among the threads of a pass, the step that is worth showing.
pub(super) struct Lookout<'b> {
    /// Each with its turn, and the number of looks that have found it at that turn.
    beacons: Vec<(&'b Beacon, u64, u32)>,
}

impl<'b> Lookout<'b> {
    /// The steps of shorter work would only flicker.
    const FEWEST_LOOKS: u32 = 5;

    pub fn new(beacons: &'b [Arc<Beacon>]) -> Self {
        Self {
            beacons: beacons.iter().map(|beacon| (&**beacon, 0, 0)).collect(),
        }
    }

    /// The step of the work that has lasted longest.
    pub fn look(&mut self) -> Option<Step> {
        let steps = self.beacons.iter_mut().filter_map(|(beacon, turn, looks)| {
            let is_same = std::mem::replace(turn, beacon.turn()) == *turn;
            *looks = if is_same { looks.saturating_add(1) } else { 1 };
            Some((*looks, beacon.look()?))
        });
        let (looks, step) = steps.max_by_key(|(looks, _)| *looks)?;
        (looks >= Self::FEWEST_LOOKS).then_some(step)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::queueing::watch::Task;

    #[test]
    fn only_work_that_lasts_is_shown_and_only_while_it_does() {
        let beacons = [Arc::<Beacon>::default()];
        let (beacon, mut lookout) = (&beacons[0], Lookout::new(&beacons));
        let mut shown_after = |done| {
            watch::reach(Task::Listing, done, 10);
            lookout.look().map(|step| step.done)
        };
        let shown = beacon.follow(None, || {
            let first: Vec<_> = (1..=6).map(&mut shown_after).collect();
            beacon.next_turn();
            (first, beacon.look(), shown_after(1))
        });
        let first = vec![None, None, None, None, Some(5), Some(6)];
        assert_eq!(shown.unwrap(), (first, None, None));
    }
}
