//! Putting parameters, or queues, after those that they need.

pub(super) struct Ordering {
    /// Every item once. Outside cycles, each follows all that it needs.
    pub sequence: Vec<usize>,
    /// In each, an item needs the next, and the last needs the first.
    pub cycles: Vec<Vec<usize>>,
}

/// `needs[item]` lists the items that `item` needs. Items that are free keep their order.
pub(super) fn order(needs: &[Vec<usize>]) -> Ordering {
    #[derive(Clone, Copy, PartialEq)]
    enum State {
        Unseen,
        Open,
        InReportedCycle,
        Done,
    }
    let mut ordering = Ordering {
        sequence: Vec::new(),
        cycles: Vec::new(),
    };
    let mut states = vec![State::Unseen; needs.len()];
    for root in 0..needs.len() {
        if states[root] != State::Unseen {
            continue;
        }
        states[root] = State::Open;
        let mut path = vec![(root, needs[root].iter())];
        while let Some((item, remaining)) = path.last_mut() {
            match remaining.next().map(|&needed| (needed, states[needed])) {
                None => {
                    states[*item] = State::Done;
                    ordering.sequence.push(*item);
                    path.pop();
                }
                Some((needed, State::Unseen)) => {
                    states[needed] = State::Open;
                    path.push((needed, needs[needed].iter()));
                }
                Some((needed, State::Open)) => {
                    let cycle: Vec<usize> = path
                        .iter()
                        .map(|(item, _)| *item)
                        .skip_while(|&item| item != needed)
                        .collect();
                    cycle
                        .iter()
                        .for_each(|&item| states[item] = State::InReportedCycle);
                    ordering.cycles.push(cycle);
                }
                Some(_) => {}
            }
        }
    }
    ordering
}

/// `a -> b -> a`
pub(super) fn cycle_text<'n>(cycle: &[usize], name: impl Fn(usize) -> &'n str) -> String {
    cycle
        .iter()
        .chain(cycle.first())
        .map(|&item| name(item))
        .collect::<Vec<_>>()
        .join(" -> ")
}
