//! Which traits tell samples apart, and the groups that they make.

use std::cmp::Ordering;

use polars::prelude::{InitHashMaps, PlHashMap, PlHashSet};

use super::samples::{CATEGORIES, Sample, Samples, dependence, roles};
use super::wording::Wording;
use crate::experiment::{ColumnKind, Dependence, Experiment, Plot, Quantity};
use crate::report::evenly::evenly;
use crate::text::listed;

/// The most panels in a figure.
pub(super) const MOST_PANELS: usize = 24;

/// What a line runs along.
#[derive(Clone, Copy)]
pub(super) struct Course {
    /// The grid axis, its stride and its length. `None` when `x` alone tells a line's points apart.
    axis: Option<(usize, u64, u64)>,
    /// When `x` is a result, the trait whose order the line follows: such a curve may turn back.
    pub order: Option<usize>,
}

impl Course {
    pub fn new(plot: &Plot, samples: &Samples, experiment: &Experiment) -> Self {
        let (x, _, color) = roles(plot);
        let axes = experiment.grid.axes();
        let is_result = matches!(x, Some(Quantity::Metric(_) | Quantity::SourceMetric(_)))
            || dependence(experiment, x).overlaps(Dependence::SEARCH);
        let may_move_x = |axis: &usize| {
            axes[*axis].len > 1 && (is_result || dependence(experiment, x).has_axis(*axis))
        };
        let candidates: Vec<_> = (0..axes.len()).filter(may_move_x).collect();
        if !is_result && candidates.len() <= 1 {
            return Self {
                axis: None,
                order: None,
            };
        }
        let assigned = dependence(experiment, color) | dependence(experiment, plot.facet);
        let held = || samples.list.iter().map(|sample| (sample.index, 0.0));
        let categories = CATEGORIES.map(|category| samples.position(category));
        let merit = |axis: &usize| {
            let positions = samples.thinning.positions_on(*axis, held());
            let (stride, length) = (experiment.grid.stride(*axis), axes[*axis].len);
            let off_axis = |sample: &Sample| {
                key(
                    sample,
                    &categories,
                    sample.index - sample.index / stride % length * stride,
                )
            };
            let has_effect = !determines(samples, |sample| {
                (off_axis(sample), sample.mark.x.to_bits())
            });
            (has_effect, !assigned.has_axis(*axis), positions)
        };
        let along = candidates.into_iter().max_by_key(merit);
        Self {
            axis: along.map(|axis| (axis, experiment.grid.stride(axis), axes[axis].len)),
            order: along
                .filter(|_| is_result)
                .map(|axis| samples.position(Quantity::Parameter(axes[axis].columns[0]))),
        }
    }

    fn step(self, sample: &Sample) -> u64 {
        self.axis
            .map_or(sample.mark.x.to_bits(), |(_, stride, length)| {
                sample.index / stride % length
            })
    }

    pub fn compare(self, a: &Sample, b: &Sample) -> Ordering {
        let along = |sample: &Sample| {
            self.order
                .map_or(sample.mark.x, |order| sample.traits[order])
        };
        along(a).total_cmp(&along(b))
    }
}

/// A fingerprint of some traits of a sample.
fn key(sample: &Sample, traits: &[usize], seed: u64) -> u64 {
    let mix = |key: u64, bits: u64| xxhash_rust::xxh3::xxh3_64_with_seed(&bits.to_le_bytes(), key);
    traits.iter().fold(mix(0, seed), |key, &position| {
        mix(key, sample.traits[position].to_bits())
    })
}

/// Whether samples with the same key always have the same value.
fn determines<V: PartialEq + Copy>(samples: &Samples, pair: impl Fn(&Sample) -> (u64, V)) -> bool {
    let mut seen = PlHashMap::new();
    samples
        .list
        .iter()
        .map(pair)
        .all(|(key, value)| *seen.entry(key).or_insert(value) == value)
}

pub(super) fn varies(samples: &Samples, position: usize) -> bool {
    samples
        .list
        .windows(2)
        .any(|pair| pair[0].traits[position].to_bits() != pair[1].traits[position].to_bits())
}

/// The traits, besides the `assigned` ones and the method, without which a line would mix settings.
pub(super) fn leftovers(
    plot: &Plot,
    samples: &Samples,
    experiment: &Experiment,
    assigned: &[usize],
) -> Vec<usize> {
    let mut kept = assigned.to_vec();
    for category in CATEGORIES
        .into_iter()
        .filter(|&category| category != Quantity::Method && Some(category) != roles(plot).0)
    {
        let position = samples.position(category);
        if varies(samples, position)
            && !determines(samples, |sample| {
                (key(sample, &kept, 0), sample.traits[position].to_bits())
            })
        {
            kept.push(position);
        }
    }

    let is_parameter =
        |position: &usize| matches!(samples.traits[*position], Quantity::Parameter(_));
    let mut parameters: Vec<_> = (0..samples.traits.len()).filter(is_parameter).collect();
    parameters.retain(|position| !kept.contains(position) && varies(samples, *position));
    // Of several names that move together, a label is the last to go.
    let is_label = |position: &usize| matches!(samples.traits[*position], Quantity::Parameter(column) if matches!(experiment.columns[column].kind, ColumnKind::Label(_)));
    let mut trial_order: Vec<_> = parameters.iter().rev().copied().collect();
    trial_order.sort_by_key(is_label);
    let course = Course::new(plot, samples, experiment);
    for candidate in trial_order {
        let others = parameters
            .iter()
            .copied()
            .filter(|&position| position != candidate);
        let others: Vec<_> = others
            .chain(kept.iter().copied())
            .chain([samples.position(Quantity::Method)])
            .collect();
        let place = |sample: &Sample| {
            (
                key(sample, &others, course.step(sample)),
                [sample.mark.x, sample.mark.y].map(f64::to_bits),
            )
        };
        if determines(samples, place) {
            parameters.retain(|&position| position != candidate);
        }
    }
    kept.into_iter()
        .skip(assigned.len())
        .chain(parameters)
        .collect()
}

/// The samples grouped by some traits, as by colour or by panel.
pub(super) struct Groups<'s> {
    pub traits: Vec<usize>,
    /// One sample of each group that is drawn, in order.
    pub members: Vec<&'s Sample>,
    positions: PlHashMap<u64, usize>,
    all: usize,
}

impl<'s> Groups<'s> {
    /// Keeps at most `most` groups. With no traits there is one, unless there are no samples.
    pub fn new(samples: &'s Samples, traits: Vec<usize>, most: usize) -> Self {
        let mut seen = PlHashSet::new();
        let mut members: Vec<_> = samples
            .list
            .iter()
            .filter(|sample| seen.insert(key(sample, &traits, 0)))
            .collect();
        members.sort_by(|a, b| {
            let mut orders = traits
                .iter()
                .map(|&position| a.traits[position].total_cmp(&b.traits[position]));
            orders
                .find(|order| order.is_ne())
                .unwrap_or(Ordering::Equal)
        });
        let (all, members) = (members.len(), evenly(&members, most));
        let positions = members
            .iter()
            .enumerate()
            .map(|(position, sample)| (key(sample, &traits, 0), position))
            .collect();
        Self {
            traits,
            members,
            positions,
            all,
        }
    }

    /// How many groups these traits make.
    pub fn count(samples: &'s Samples, traits: &[usize]) -> usize {
        Self::new(samples, traits.to_vec(), usize::MAX).all
    }

    pub fn position(&self, sample: &Sample) -> Option<usize> {
        self.positions.get(&key(sample, &self.traits, 0)).copied()
    }

    /// The positions and values that name a member's group. Of several, a null is left unsaid.
    pub fn traits_of(&self, member: &Sample) -> impl Iterator<Item = (usize, f64)> {
        let cells = self
            .traits
            .iter()
            .map(|&position| (position, member.traits[position]));
        cells.filter(|(_, cell)| self.traits.len() == 1 || !cell.is_nan())
    }

    /// Says so if groups were left out.
    pub fn note(&self, samples: &Samples, wording: &Wording<'_>) -> Option<String> {
        let names = listed(
            self.traits
                .iter()
                .map(|&position| wording.name(samples.traits[position])),
        );
        (self.all > self.members.len()).then(|| {
            format!(
                "Only {} evenly spread settings of {names} are drawn.",
                self.members.len()
            )
        })
    }

    /// The headings of panels: `K = 64, queue = link`. A figure with no samples has one.
    pub fn headings(&self, samples: &Samples, wording: &Wording<'_>) -> Vec<String> {
        let heading = |member: &&Sample| {
            let parts = self
                .traits_of(member)
                .map(|(position, cell)| wording.assignment(samples.traits[position], cell));
            parts.collect::<Vec<_>>().join(", ")
        };
        if self.members.is_empty() {
            vec![String::new()]
        } else {
            self.members.iter().map(heading).collect()
        }
    }
}

/// The names of the parameters among `traits`, each with how its values are told apart.
pub(super) fn unassigned(
    traits: &[usize],
    leftovers: &[usize],
    means: &'static str,
    samples: &Samples,
    wording: &Wording<'_>,
) -> Vec<(String, &'static str)> {
    let quantities = traits
        .iter()
        .filter(|position| leftovers.contains(position))
        .map(|&position| samples.traits[position]);
    quantities
        .filter(|quantity| matches!(quantity, Quantity::Parameter(_)))
        .map(|quantity| (wording.name(quantity), means))
        .collect()
}

/// The different values, ascending, without null.
pub(super) fn different(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<_> = values.filter(|value| !value.is_nan()).collect();
    values.dedup();
    values.sort_unstable_by(f64::total_cmp);
    values.dedup();
    values
}
