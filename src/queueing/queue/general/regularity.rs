//! How the moves of a queue with no clock repeat, which its solve can make use of.

use std::cmp::Reverse;
use std::rc::Rc;

use indexmap::IndexSet;

use super::machine::Machine;
use crate::queueing::markov::cyclic::{Pattern, Regularity, Walk};

pub(super) fn regularity(
    machine: &Machine,
    is_arrival_first: bool,
    drops_none: bool,
) -> Option<Regularity> {
    let environment = &machine.environment;
    if environment.clock.period() > 1 || environment.layers.is_some() {
        return None;
    }
    let served = environment.most_opportunities() * machine.scheduler.servers as usize;
    match &machine.scheduler.services[..] {
        [service] if service.is_one_step() && drops_none && environment.offers[0].len() == 1 => {
            // Cells that are found though they leave take their places a second time.
            let taken = served * (1 + usize::from(is_arrival_first));
            Some(Regularity::Walk(Walk {
                first: machine.space.lines().next()?.1.start,
                fall: served,
                top: machine.space.room().checked_sub(taken)?,
            }))
        }
        [_, _] => Some(Regularity::Pattern(Rc::new(of_two_classes(
            machine, served,
        )))),
        _ => None,
    }
}

/// A group is a count of the lower class. That class is not picked while the higher one has as many
/// cells as a slot can serve, so only the sum of the two counts then matters.
fn of_two_classes(machine: &Machine, served: usize) -> Pattern {
    let lines = || machine.space.lines().filter(|(line, _)| line.left == 0);
    let under_way: IndexSet<_> = lines().map(|(line, _)| &line.started).collect();
    let mut keys = Vec::new();
    for started in 0..under_way.len() {
        let held: u32 = under_way[started].iter().map(|group| group.cells).sum();
        keys.extend(
            (0..=machine.space.room() - held as usize)
                .map(|waiting| (Reverse(waiting), Some(started))),
        );
    }
    keys.sort_unstable();
    let mut places = vec![None; machine.space.shape().contents];
    for (line, numbers) in lines() {
        let (lowest, started) = (
            line.waiting[1] as usize,
            under_way.get_index_of(&line.started),
        );
        for (waiting, content) in (lowest..).zip(numbers) {
            let place = keys.partition_point(|&other| other < (Reverse(waiting), started));
            places[content] = Some((line.waiting[1], place as u32));
        }
    }
    let inner =
        |group| keys.partition_point(|&(Reverse(waiting), _)| waiting >= group + served) as u32;
    Pattern {
        places,
        inner: (0..=machine.space.room()).map(inner).collect(),
    }
}
