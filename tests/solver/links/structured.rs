//! Seeded models of the kinds that have a way of their own through the solver, against brute force.

use slotlab::queueing::{Admission, Discipline, DistributionKind, Request, SolveError, Solver};

use super::comparison::Comparison;
use super::differential::{affordable, assert_all_agree, compare_unbounded};
use super::model::{Feed, Link, Traffic};
use super::{Witness, count_seeds};
use crate::comparison::LEAST_PROMISED;
use crate::draw::{Draw, chosen_seeds, listed, modulated, renewal, scaled};
use crate::metrics;
use crate::models::{Service, Stream};

impl Draw {
    /// Light, heavy, or far beyond what can be served.
    fn any_load(&mut self) -> f64 {
        match self.below(6) {
            0 => self.between(1e-9, 1e-2),
            1 => self.between(1.0, 4.0),
            _ => self.between(0.3, 1.1),
        }
    }

    /// Many phases into a link of several cells a slot. Some phases may hardly ever be left, bring
    /// only multiples of a number of cells, or always bring just what is served.
    fn wide_link(&mut self) -> Link {
        let (phases, served, load) = (self.whole(8, 13), self.whole(3, 4), self.any_load());
        let slowness = if self.one_in(4) {
            self.between(1e-30, 1e-3)
        } else {
            1.0
        };
        let (lattice, most) = (self.whole(1, 2), 2 * served + self.whole(2, 4));
        let transitions = (0..phases).map(|phase| {
            let mut row = self.sparse_row(phases);
            row[(phase + 1) % phases] += self.weight();
            row.iter_mut().for_each(|chance| *chance *= slowness);
            row[phase] += self.weight();
            scaled(row)
        });
        let transitions = transitions.collect();
        let counts = (0..phases).map(|phase| match self.below(8) {
            0 if phase > 0 => listed(&[(served, 1.0)]),
            _ => {
                let size = if phase == 0 {
                    most
                } else {
                    1 + self.below(most)
                }
                .next_multiple_of(lattice);
                let chance = (load * served as f64 / size as f64).min(0.99);
                listed(&[
                    (0, 1.0 - chance),
                    (lattice, chance * self.weight() / 4.0),
                    (size, chance),
                ])
            }
        });
        let input = Traffic::Markov(modulated(transitions, counts.collect())).into();
        let servers = if self.one_in(3) { served } else { 1 };
        Link {
            inputs: vec![input],
            channel: Traffic::Periodic(vec![(served / servers) as u64]).into(),
            services: vec![Service::Table(vec![1.0])],
            servers,
            capacity: most + served + self.whole(2, 30),
            drops: vec![vec![0.0]],
            admission: Admission::Listed,
            ..self.unbounded_link(0.5)
        }
    }

    /// Frames whose gaps are fixed, multiples of one length, or nearly so.
    fn frames(&mut self, mean: f64) -> Feed {
        let gap = self.whole(12, 18);
        let gaps = match self.below(6) {
            0 | 1 => vec![(2 * gap, 1.0)],
            2 => vec![(gap, self.weight()), (2 * gap, self.weight())],
            3 => vec![(2 * gap, 1.0), (2 * gap - 1, self.between(1e-20, 1.0))],
            4 => vec![(2 * gap, 1.0), (2 * gap - 2, self.weight())],
            _ => vec![(1, self.weight()), (gap, self.weight()), (2 * gap + 1, 1.0)],
        };
        let stream = renewal(&gaps, self.cells(mean));
        if !self.one_in(4) {
            return Traffic::Markov(stream).into();
        }
        // The same source, with its cells on the moves.
        let moves = stream.moves();
        let mut blocks = vec![vec![vec![0.0; moves.len()]; moves.len()]; stream.most_cells() + 1];
        for (from, moves) in moves.into_iter().enumerate() {
            for (to, cells, chance) in moves {
                blocks[cells][from][to] += chance;
            }
        }
        Traffic::Markov(Stream::General { blocks }).into()
    }

    /// Any queue with frames as an input or as its channel. Half are a plain single server.
    fn link_with_frames(&mut self) -> Link {
        let mut link = self.link();
        if self.one_in(2) {
            let (load, period) = (self.any_load(), self.whole(2, 3));
            link.services = vec![self.steps(); link.inputs.len()];
            let rate = load / (link.services[0].distribution().mean() * link.inputs.len() as f64);
            link.inputs
                .iter_mut()
                .for_each(|input| *input = self.feed(rate.min(1.0), period));
            (link.channel, link.servers) = (Traffic::Periodic(vec![1]).into(), 1);
            (link.discipline, link.drops) = (Discipline::Fcfs, vec![vec![0.0]; link.inputs.len()]);
        }
        let mean = self.between(0.5, 6.0);
        match self.below(8) {
            0 => link.channel = self.frames(4.0 * mean),
            _ => {
                let input = self.below(link.inputs.len());
                link.inputs[input] = self.frames(mean);
            }
        }
        link
    }

    fn two_classes(&mut self) -> Link {
        let has_two = |link: &Link| link.inputs.len() == 2 && !link.is_fcfs() && link.period() == 1;
        let link = std::iter::repeat_with(|| self.link())
            .find(has_two)
            .unwrap();
        Link {
            capacity: self.whole(6, 24),
            ..link
        }
    }

    /// Long lines of levels, and rounds that settle slowly.
    fn long_cycle(&mut self) -> Link {
        let has_cycle = |link: &Link| link.is_fcfs() && (4..12).contains(&link.period());
        let draw = || {
            let load = self.between(0.7, 1.3);
            self.unbounded_link(load)
        };
        let link = std::iter::repeat_with(draw).find(has_cycle).unwrap();
        Link {
            capacity: self.whole(40, 90),
            ..link
        }
    }
}

/// Returns whether the model has figures. One seed in four is asked for everything.
fn compare(seed: u64, kind: fn(&mut Draw) -> Link) -> bool {
    let mut draw = Draw::new(seed);
    let (link, chain) = affordable(|| kind(&mut draw), 600);
    let _witness = Witness(seed, &link);
    let Some(chain) = chain else {
        let refusal = Solver::new().solve(&link.queue(), &Request::default());
        assert!(
            matches!(refusal, Err(SolveError::Invalid(_))) || link.queue().load() == Ok(0.0),
            "{refusal:?}, but there are several closed classes"
        );
        return false;
    };
    let (comparison, floor) = (Comparison::new(&link, &chain), 1e-9 * LEAST_PROMISED);
    if seed.is_multiple_of(4) {
        assert_all_agree(
            &comparison,
            &link.queue(),
            &comparison.request(),
            floor,
            seed,
        );
        compare_unbounded(&comparison, &link, seed);
    } else {
        let request = Request::new(metrics(
            "loss utilization mean_length var_length mean_wait mean_idle_period",
        ));
        let lists = request.with_distributions([DistributionKind::Length]);
        comparison.assert_agrees(&link.queue(), &lists, floor);
    }
    true
}

#[test]
fn wide_links_agree_with_brute_force() {
    assert!(count_seeds(0..8, |seed| compare(seed, Draw::wide_link)) >= 6);
}

#[test]
fn frames_agree_with_brute_force() {
    assert!(count_seeds(0..16, |seed| compare(seed, Draw::link_with_frames)) >= 8);
}

#[test]
fn two_classes_agree_with_brute_force() {
    assert!(count_seeds(0..8, |seed| compare(seed, Draw::two_classes)) >= 6);
}

#[test]
fn long_cycles_agree_with_brute_force() {
    assert!(count_seeds(0..6, |seed| compare(seed, Draw::long_cycle)) >= 4);
}

#[test]
#[ignore = "takes a quarter of an hour; SEEDS=first..end runs a part"]
fn thousands_of_structured_links_agree_with_brute_force() {
    let seeds = chosen_seeds(4000);
    let compared = count_seeds(seeds.clone(), |seed| {
        let kinds = [
            Draw::wide_link,
            Draw::link_with_frames,
            Draw::two_classes,
            Draw::link_with_frames,
            Draw::long_cycle,
        ];
        compare(seed, kinds[seed as usize % kinds.len()])
    });
    assert!(2 * compared >= seeds.count());
}
