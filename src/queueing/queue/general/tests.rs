//! What only the crate can see: that a watcher hears of a solve, and can stop it.

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::rc::Rc;

use crate::queueing::watch::{Step, Task, watched};
use crate::queueing::{Discipline, Distribution, Metric, Queue, Request, Solver, Source};

fn queue(inputs: impl IntoIterator<Item = Source>, capacity: u64) -> Queue {
    let queue = Queue::new(inputs, Distribution::deterministic(1).unwrap());
    queue.unwrap().with_capacity(capacity).unwrap()
}

fn users(copies: u64) -> Source {
    Source::ibp(0.9, 0.97, 0.5)
        .unwrap()
        .with_copies(copies)
        .unwrap()
}

fn frames(gaps: &[u64]) -> Source {
    let chances = vec![1.0 / gaps.len() as f64; gaps.len()];
    let frames = Source::renewal(&Distribution::table(gaps, &chances).unwrap());
    frames
        .unwrap()
        .with_batch(Distribution::deterministic(9).unwrap())
        .unwrap()
}

/// Checks that the watcher can stop the solve at its last step, and returns all the steps.
fn steps_of(queue: &Queue, metric: Metric) -> Vec<Step> {
    let solve = |most: usize| {
        let steps = Rc::new(RefCell::new(Vec::new()));
        let heard = steps.clone();
        let watcher = move |step: Option<Step>| {
            heard.borrow_mut().extend(step);
            match heard.borrow().len() < most {
                true => ControlFlow::Continue(()),
                false => ControlFlow::Break(()),
            }
        };
        let solved = watched(watcher, || {
            Solver::new().solve(queue, &Request::new([metric]))
        });
        (solved.ok(), steps.take())
    };
    let (solved, steps) = solve(usize::MAX);
    assert_eq!(
        solved,
        Some(Solver::new().solve(queue, &Request::new([metric])))
    );
    assert_eq!(solve(steps.len()).0, None);
    steps
}

/// The ends of the eliminations. A short cut that failed its check would show as a second one.
fn eliminations(queue: &Queue) -> Vec<Option<usize>> {
    let steps = steps_of(queue, Metric::Loss).into_iter();
    let mut ends: Vec<_> = steps
        .filter(|step| step.task == Task::Eliminating)
        .map(|step| step.of)
        .collect();
    ends.dedup();
    ends
}

#[test]
fn a_wide_link_is_eliminated_once_as_a_walk() {
    let link = queue([users(14)], 40).with_opportunities(3).unwrap();
    assert_eq!(eliminations(&link), [Some(40 - 3)]);
}

#[test]
fn two_classes_are_eliminated_once_and_never_listed() {
    let port = queue([users(2), users(1)], 30).with_discipline(Discipline::Priority);
    let steps = steps_of(&port, Metric::MeanSojourn);
    assert!(
        steps
            .iter()
            .all(|step| step.task != Task::Building || step.of.is_none())
    );
    assert_eq!(
        steps.last().map(|step| (step.task, step.of)),
        Some((Task::Eliminating, Some(31 * 6)))
    );
}

#[test]
fn frames_are_iterated_and_never_eliminated() {
    for gaps in [&[200][..], &[100, 200], &[198, 199, 200]] {
        let link = queue([frames(gaps), users(2)], 30);
        assert_eq!(eliminations(&link), []);
        let steps = steps_of(&link, Metric::Loss);
        assert_eq!(steps.last().map(|step| step.task), Some(Task::Iterating));
    }
}

#[test]
fn waits_behind_a_gate_are_listed_slot_by_slot() {
    let port = queue([users(1)], 20).with_channel(Source::periodic(50, 20, 0, 1).unwrap());
    let last = steps_of(&port, Metric::WaitOver(10)).pop();
    assert_eq!(
        last.map(|step| (step.task, step.done, step.of)),
        Some((Task::Listing, 49, Some(50)))
    );
}
