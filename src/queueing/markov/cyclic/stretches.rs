//! The moves of single states, found once for all the contents that move alike.

use super::operator::SINK;
use super::steps::{Composer, Steps};

/// The (content, phase, chance) of a state's moves.
type Moves = Box<[(u32, u32, f64)]>;

/// The most moves that are remembered, at 16 bytes each.
const MOST_REMEMBERED: usize = 8_000_000;

/// A *stretch* is neighbouring contents whose targets are neighbours too.
pub(super) struct Stretches<'a> {
    steps: &'a Steps,
    composer: Composer,
    /// For each kind of slot that has been met.
    kinds: Vec<Option<Kind>>,
    remembered: usize,
}

struct Kind {
    /// The first content of each stretch, and the end of the last.
    starts: Vec<u32>,
    /// By content.
    stretch_of: Vec<u32>,
    /// By stretch and phase, the moves of the first content.
    moves: Vec<Vec<Option<Moves>>>,
}

impl Kind {
    fn new(steps: &Steps, kind: usize) -> Self {
        let contents = steps.shape().contents as u32;
        let backwards = steps.operators(kind).iter().rev();
        let mut starts = backwards.fold(Vec::new(), |later, operator| operator.breaks(&later));
        starts.extend([SINK as u32, SINK as u32 + 1, contents]);
        starts.sort_unstable();
        starts.dedup();
        let stretches = (0..).zip(starts.windows(2));
        let stretch_of =
            stretches.flat_map(|(stretch, ends)| (ends[0]..ends[1]).map(move |_| stretch));
        Self {
            stretch_of: stretch_of.collect(),
            moves: vec![Vec::new(); starts.len()],
            starts,
        }
    }
}

impl<'a> Stretches<'a> {
    pub(super) fn new(steps: &'a Steps) -> Self {
        Self {
            steps,
            composer: Composer::default(),
            kinds: (0..steps.clock().kinds()).map(|_| None).collect(),
            remembered: 0,
        }
    }

    pub(super) fn steps(&self) -> &'a Steps {
        self.steps
    }

    /// The moves as [`Composer::moves`] gives them, and how much higher their contents are, the
    /// sink apart. Those that are remembered are sorted by `key`.
    #[inline(always)]
    pub(super) fn moves<K: Ord>(
        &mut self,
        slot: usize,
        (content, phase): (usize, usize),
        key: impl Fn(u32, u32) -> K,
    ) -> (&[(u32, u32, f64)], u32) {
        let (steps, kind) = (self.steps, self.steps.clock().kind(slot));
        let kind = self.kinds[kind].get_or_insert_with(|| Kind::new(steps, kind));
        let stretch = kind.stretch_of[content] as usize;
        let (first, end) = (kind.starts[stretch], kind.starts[stretch + 1]);
        let known = &mut kind.moves[stretch];
        if known.get(phase).is_none_or(Option::is_none) {
            let is_met_again = end > first + 1 || steps.period() > steps.clock().kinds();
            if !is_met_again || self.remembered > MOST_REMEMBERED {
                return (self.composer.moves(steps, slot, (content, phase)), 0);
            }
            let mut moves = Moves::from(self.composer.moves(steps, slot, (first as usize, phase)));
            moves.sort_unstable_by_key(|&(content, phase, _)| key(content, phase));
            self.remembered += moves.len() + 1;
            known.resize(steps.shape().phases, None);
            known[phase] = Some(moves);
        }
        let moves = known[phase].as_deref().unwrap_or_default();
        (moves, content as u32 - first)
    }
}
