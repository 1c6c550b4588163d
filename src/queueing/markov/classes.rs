//! Which states of a chain lead to which.

use super::Matrix;

/// The states that can be reached from `roots`, themselves included, in rising order.
pub(crate) fn reachable(transitions: &Matrix, roots: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut seen = vec![false; transitions.rows()];
    let mut pending: Vec<usize> = roots.collect();
    while let Some(state) = pending.pop() {
        if !std::mem::replace(&mut seen[state], true) {
            pending.extend(support(transitions.row(state)).filter(|&next| !seen[next]));
        }
    }
    (0..seen.len()).filter(|&state| seen[state]).collect()
}

/// The greatest common divisor.
pub(crate) fn gcd(one: usize, other: usize) -> usize {
    if other == 0 {
        one
    } else {
        gcd(other, one % other)
    }
}

/// The indices of the positive entries.
pub(crate) fn support(row: &[f64]) -> impl Iterator<Item = usize> + '_ {
    row.iter()
        .enumerate()
        .filter(|(_, entry)| **entry > 0.0)
        .map(|(index, _)| index)
}

/// The closed classes of a matrix, each in rising order.
pub(crate) fn closed_classes_of(transitions: &Matrix) -> Vec<Vec<usize>> {
    closed_classes(0..transitions.rows(), |state| {
        support(transitions.row(state))
    })
}

/// The closed classes that can be reached from `roots`, each in rising order.
///
/// This is the search for strong components of [Tarjan 1972], without recursion. It keeps those
/// that no edge leaves, and its memory grows with the highest state that it meets.
pub(crate) fn closed_classes<I: Iterator<Item = usize>>(
    roots: impl Iterator<Item = usize>,
    successors: impl Fn(usize) -> I,
) -> Vec<Vec<usize>> {
    const UNSEEN: usize = 0;
    const FINISHED: usize = usize::MAX;
    struct Visit<I> {
        /// The state's place on the stack, from 1.
        place: usize,
        lowest_reached: usize,
        leaks: bool,
        successors: I,
    }

    let (mut places, mut stack, mut classes) = (Vec::new(), Vec::new(), Vec::new());
    let mut path: Vec<Visit<I>> = Vec::new();
    for root in roots {
        let mut next = Some(root);
        loop {
            if let Some(state) = next {
                if state >= places.len() {
                    places.resize(state + 1, UNSEEN);
                }
                match (places[state], path.last_mut()) {
                    (UNSEEN, _) => {
                        stack.push(state);
                        let place = stack.len();
                        places[state] = place;
                        path.push(Visit {
                            place,
                            lowest_reached: place,
                            leaks: false,
                            successors: successors(state),
                        });
                    }
                    (FINISHED, Some(from)) => from.leaks = true,
                    (place, Some(from)) => from.lowest_reached = from.lowest_reached.min(place),
                    (_, None) => {}
                }
            } else if let Some(done) = path.pop() {
                let completes_component = done.lowest_reached == done.place;
                if completes_component {
                    let mut component = stack.split_off(done.place - 1);
                    component.iter().for_each(|&state| places[state] = FINISHED);
                    if !done.leaks {
                        component.sort_unstable();
                        classes.push(component);
                    }
                }
                if let Some(parent) = path.last_mut() {
                    parent.leaks |= done.leaks || completes_component;
                    parent.lowest_reached = parent.lowest_reached.min(done.lowest_reached);
                }
            }
            let Some(visit) = path.last_mut() else { break };
            next = visit.successors.next();
        }
    }
    classes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_classes_without_an_exit_are_closed() {
        let edges: [&[usize]; 7] = [&[1], &[0, 2, 5], &[3], &[2], &[4], &[5], &[0]];
        let successors = |state: usize| edges[state].iter().copied();
        assert_eq!(
            closed_classes([0].into_iter(), successors),
            [vec![2, 3], vec![5]]
        );
        assert_eq!(
            closed_classes(0..7, successors),
            [vec![2, 3], vec![5], vec![4]]
        );
    }
}
