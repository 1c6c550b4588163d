//! What can happen, however small its chance: read from which moves are possible, not from weights.

use super::flow::{Feed, Flow};
use super::operator::{SINK, Shape};
use super::passage::Passage;
use super::steps::Steps;
use super::stretches::Stretches;
use crate::queueing::markov::NoAnswer;
use crate::queueing::watch;

const MOST_STATES: f64 = 2e8;

/// The states of a flow that occur in the long run, before each slot.
pub(crate) struct Support {
    shape: Shape,
    /// By slot, and then by the index of the state.
    occurs: Vec<bool>,
}

/// Appends the states outside the sink that follow `state`, which is numbered as in
/// [`Support::occurs`]. `shape` is that of the weights after the step.
fn successors(stretches: &mut Stretches<'_>, shape: Shape, state: usize, found: &mut Vec<usize>) {
    if state.is_multiple_of(16) {
        watch::pulse();
    }
    let steps = stretches.steps();
    let (slot, index) = (state / steps.shape().size(), state % steps.shape().size());
    let offset = (slot + 1) % steps.period() * shape.size();
    let (moves, higher) = stretches.moves(slot, steps.shape().state(index), |_, _| ());
    let alive = moves
        .iter()
        .filter(|&&(content, ..)| content as usize != SINK);
    found.extend(alive.map(|&(content, phase, _)| {
        offset + shape.index((content + higher) as usize, phase as usize)
    }));
}

fn states_of(steps: &Steps) -> Result<usize, NoAnswer> {
    match steps.shape().size() as f64 * steps.period() as f64 {
        states if states <= MOST_STATES => Ok(states as usize),
        _ => Err(NoAnswer::TooManyStates),
    }
}

impl Support {
    /// The states that follow the likeliest one are the recurrent ones. A flow that is fed must
    /// have the clock of its feeds.
    pub(crate) fn of(flow: &Flow) -> Result<Self, NoAnswer> {
        let (steps, start) = (flow.steps(), flow.start());
        let (shape, mut own, mut pending) = (steps.shape(), Stretches::new(steps), Vec::new());
        let mut occurs = vec![false; states_of(steps)?];
        if flow.feeds().is_empty() {
            pending.extend((0..start.len()).max_by(|&a, &b| start[a].total_cmp(&start[b])));
        }
        for feed in flow.feeds() {
            let mut entry = Stretches::new(&feed.steps);
            for state in Self::of(&feed.from)?.numbers() {
                successors(&mut entry, shape, state, &mut pending);
            }
        }
        let mut found = std::mem::take(&mut pending);
        loop {
            pending.extend(
                found
                    .drain(..)
                    .filter(|&state| !std::mem::replace(&mut occurs[state], true)),
            );
            let Some(state) = pending.pop() else {
                return Ok(Self { shape, occurs });
            };
            successors(&mut own, shape, state, &mut found);
        }
    }

    fn numbers(&self) -> impl Iterator<Item = usize> {
        (0..self.occurs.len()).filter(|&state| self.occurs[state])
    }

    /// Each (slot, content, phase).
    pub(crate) fn states(&self) -> impl Iterator<Item = (usize, usize, usize)> {
        self.numbers().map(|state| {
            let (content, phase) = self.shape.state(state % self.shape.size());
            (state / self.shape.size(), content, phase)
        })
    }
}

impl Passage {
    /// The longest time that can occur, unless there is no bound or nothing enters.
    pub(crate) fn longest(&self) -> Result<Option<usize>, NoAnswer> {
        let mut longest = 0;
        for feed in &self.feeds {
            match self.longest_from(feed)? {
                Some(slots) => longest = longest.max(slots),
                None => return Ok(None),
            }
        }
        Ok((longest > 0).then_some(longest))
    }

    /// A search in depth, which meets its own path exactly if there is no bound.
    fn longest_from(&self, feed: &Feed) -> Result<Option<usize>, NoAnswer> {
        const UNSEEN: u32 = 0;
        const ON_PATH: u32 = u32::MAX;
        let (inside, shape) = (states_of(&self.chain.steps)?, self.chain.steps.shape());
        let (mut own, mut entry) = (
            Stretches::new(&self.chain.steps),
            Stretches::new(&feed.steps),
        );
        let mut lead = self.lead.as_ref().map(|lead| Stretches::new(&lead.steps));
        // The states of the source, and so those of the lead, are numbered after the chain's.
        let mut following = |state: usize| {
            let mut found = Vec::new();
            match state.checked_sub(inside) {
                None => successors(&mut own, shape, state, &mut found),
                Some(outside) => {
                    if let Some(lead) = &mut lead {
                        successors(lead, lead.steps().shape(), outside, &mut found);
                        found.iter_mut().for_each(|state| *state += inside);
                    }
                    successors(&mut entry, shape, outside, &mut found);
                }
            }
            found
        };
        // For each state, the most slots that it can take to the sink.
        let mut slots = vec![UNSEEN; inside + states_of(&feed.steps)?];
        let mut longest = 0;
        for root in Support::of(&feed.from)?
            .numbers()
            .map(|state| inside + state)
        {
            let mut path = vec![(root, following(root), 0)];
            slots[root] = ON_PATH;
            while let Some((state, unvisited, most)) = path.last_mut() {
                match unvisited.last().map(|&next| (next, slots[next])) {
                    Some((_, ON_PATH)) => return Ok(None),
                    Some((next, UNSEEN)) => {
                        slots[next] = ON_PATH;
                        path.push((next, following(next), 0));
                    }
                    Some((_, further)) => {
                        *most = further.max(*most);
                        unvisited.pop();
                    }
                    None => {
                        slots[*state] = *most + 1;
                        path.pop();
                    }
                }
            }
            longest = longest.max(slots[root] as usize - 1);
        }
        Ok(Some(longest))
    }
}
