//! The inputs of a small queue, on their joint phases.

use super::{Admission, Queue};
use crate::queueing::markov::Cut;
use crate::queueing::markov::fixed::{Block, plus, scaled, times};
use crate::queueing::traffic::Process;

pub(super) const MOST_STREAMS: usize = 4;
pub(super) const MOST_CELLS: usize = 8;

/// A function of the cells of one slot, for each phase that the slot ends in.
pub(super) type ByCells<const N: usize> = [[f64; N]; MOST_CELLS + 1];

pub(super) struct Inputs<const N: usize> {
    pub(super) transitions: Block<N>,
    /// The distribution of each stream's cells, and the most that it brings.
    streams: [(ByCells<N>, usize); MOST_STREAMS],
    stream_count: usize,
    /// The same for all streams together.
    pub(super) counts: ByCells<N>,
    most_cells: usize,
}

impl<const N: usize> Inputs<N> {
    #[inline(always)]
    pub(super) fn new(queue: &Queue) -> Option<Self> {
        let streams = [([[0.0; N]; MOST_CELLS + 1], 0); MOST_STREAMS];
        let mut inputs = Self {
            transitions: [[1.0; N]; N],
            streams,
            stream_count: queue.inputs().len(),
            counts: streams[0].0,
            most_cells: 0,
        };
        let mut stride = N as u8;
        for (input, (by_cells, most)) in queue.inputs().iter().zip(&mut inputs.streams) {
            let process = input.expanded(Cut::NONE).ok()?;
            let Process::Modulated {
                transitions,
                counts,
            } = &*process
            else {
                return None;
            };
            let phases = transitions.rows();
            stride /= phases as u8;
            let mut own = [0; N];
            for (joint, own) in own.iter_mut().enumerate() {
                *own = usize::from(joint as u8 / stride % phases as u8);
            }
            *most = counts.columns() - 1;
            inputs.most_cells += *most;
            let (transitions, counts) = (transitions.entries(), counts.entries());
            for (joint, &phase) in own.iter().enumerate() {
                for (chance, &from) in inputs.transitions[joint].iter_mut().zip(&own) {
                    *chance *= transitions[from * phases + phase];
                }
                for (chances, &chance) in by_cells
                    .iter_mut()
                    .zip(&counts[phase * (*most + 1)..][..*most + 1])
                {
                    chances[joint] = chance;
                }
            }
        }
        let (first, most) = inputs.streams[0];
        inputs.counts = inputs.with_streams(first, most, |stream| stream > 0);
        Some(inputs)
    }

    /// `D[cells]`.
    #[inline(always)]
    pub(super) fn block(&self, cells: usize) -> Block<N> {
        let mut block = self.transitions;
        for (column, &chance) in block.iter_mut().zip(&self.counts[cells]) {
            *column = scaled(chance, *column);
        }
        block
    }

    /// `start`, which ends at `most`, convolved with the streams that are `counted`.
    #[inline(always)]
    fn with_streams(
        &self,
        mut start: ByCells<N>,
        mut most: usize,
        counted: impl Fn(usize) -> bool,
    ) -> ByCells<N> {
        for (stream, (chances, more)) in self.streams[..self.stream_count].iter().enumerate() {
            if counted(stream) {
                most += more;
                for cells in (0..=most).rev() {
                    let mut sum = [0.0; N];
                    for (own, chance) in chances[..=cells.min(*more)].iter().enumerate() {
                        sum = plus(sum, 1.0, times(start[cells - own], chance));
                    }
                    start[cells] = sum;
                }
            }
        }
        start
    }

    /// The chance that `stream` holds each place of the line, as in `admission::LinePositions`.
    #[inline(always)]
    pub(super) fn holds(&self, stream: usize, admission: &Admission) -> ByCells<N> {
        let (mut own, most) = self.streams[stream];
        let shuffled = *admission == Admission::Random;
        if shuffled {
            (0..=most).for_each(|cells| own[cells] = scaled(cells as f64, own[cells]));
            own = self.with_streams(own, most, |other| other != stream);
        }
        let mut holds = [[0.0; N]; MOST_CELLS + 1];
        for cells in (1..=self.most_cells).rev() {
            holds[cells - 1] = plus(
                holds[cells],
                if shuffled { 1.0 / cells as f64 } else { 1.0 },
                own[cells],
            );
        }
        if shuffled {
            holds
        } else {
            self.with_streams(holds, most, |other| other < stream)
        }
    }
}
