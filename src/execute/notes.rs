//! What the user should know about a run and its rows do not show.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::convert::Infallible;

use super::evaluator::Evaluator;
use super::memo::Memo;
use crate::experiment::{ColumnKind, Dependence, Origin, ResolvedSource, Role, SourceSpec};
use crate::queueing::TraceComparison;
use crate::results::{FittedTrace, Warning, WarningKind};

/// A smaller relative miss is the precision of the fit's own search.
const IMPERFECT_FIT: f64 = 1e-6;

/// Each gets one warning, however many points it concerns.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Topic {
    Source(usize),
    Fit(usize),
    NotMonotone,
    /// A solver's warnings quote no numbers, so each is a topic.
    Solver(String),
}

/// The worst case of a topic, and of equal ones the first, so that it does not depend on timing.
struct Case {
    severity: f64,
    index: u64,
    text: String,
    count: u64,
}

/// A source, its file, its scale, its states, and the period of the fit, which only a single copy can have.
type FitKey = (usize, usize, [Option<u64>; 2], Option<usize>, Option<u64>);

#[derive(Default)]
pub(crate) struct Notes {
    cases: BTreeMap<Topic, Case>,
    /// Each with the first point that used it.
    traces: BTreeMap<FitKey, (u64, FittedTrace)>,
}

impl Notes {
    /// Looks at the point that `evaluator` is at.
    pub(super) fn observe(&mut self, evaluator: &mut Evaluator, index: u64) {
        let experiment = evaluator.context.plan.experiment;
        let solutions = || {
            evaluator
                .jobs
                .iter()
                .filter_map(|slot| slot.outcome.as_ref()?.as_ref().ok())
        };
        for warning in solutions().flat_map(|solution| solution.warnings()) {
            self.add(Topic::Solver(warning.clone()), 0.0, index, || {
                warning.clone()
            });
        }
        if let (Some([first, second, third]), Some(search)) =
            (evaluator.not_monotone, &experiment.search)
        {
            self.add(Topic::NotMonotone, 0.0, index, || {
                let (name, place) = (&experiment.columns[search.column].name, place(evaluator, evaluator.context.plan.search_dependence()));
                format!(
                    "the search condition is not monotone{place}: it changes between {name} = {first} and {second}, and back \
                     by {third}. A better value may exist; narrow `from` and `to`"
                )
            });
        }
        for (source, (spec, slot)) in experiment
            .sources
            .iter()
            .zip(&evaluator.sources)
            .enumerate()
        {
            if let Some(fit) = slot.fit.filter(|fit| fit.error > IMPERFECT_FIT) {
                self.add(Topic::Fit(source), fit.error, index, || {
                    format!(
                        "the fit of {} is imperfect: no two-state MMBP has its statistics, and the nearest misses by up to a relative {:.1e} \
                         (`fit_error`){}. Check it with `fit = \"exact\"` or simulation",
                        spec.place(),
                        fit.error,
                        place(evaluator, spec.dependence)
                    )
                });
            }
            // A queue that has no answer explains the matter in its own row.
            if let Some(Err(refusal)) = slot
                .facts
                .as_ref()
                .filter(|_| solutions().count() == evaluator.jobs.len())
            {
                self.add(Topic::Source(source), 0.0, index, || {
                    format!(
                        "{} has no statistics{}: {}",
                        spec.place(),
                        place(evaluator, spec.dependence),
                        refusal.message
                    )
                });
            }
        }
        for source in 0..evaluator.sources.len() {
            if evaluator.sources[source].trace_fit.is_some() {
                self.observe_trace(evaluator, source, index);
            }
        }
    }

    fn observe_trace(
        &mut self,
        evaluator: &mut Evaluator,
        source: usize,
        index: u64,
    ) -> Option<()> {
        let SourceSpec { origin, role, .. } = &evaluator.context.plan.experiment.sources[source];
        let period = evaluator.sources[source].trace_fit.as_ref()?.period();
        let (
            Origin::Trace { spec },
            &ResolvedSource::Trace {
                file,
                scale,
                states,
                ..
            },
        ) = (origin, evaluator.point.resolver.source(source).ok()?)
        else {
            return None;
        };
        match self
            .traces
            .entry((source, file, scale.bits(), states, period))
        {
            Entry::Occupied(mut known) => known.get_mut().0 = known.get().0.min(index),
            Entry::Vacant(unknown) => {
                let (trace, _) = evaluator.point.trace(source).ok()?;
                let fit = evaluator.sources[source].trace_fit.clone()?;
                let settings = [
                    Some(spec.files.all()[file].setting.clone())
                        .filter(|setting| !setting.is_empty()),
                    scale.slot.map(|slot| format!("slot = {slot}")),
                    scale.cell_size.map(|size| format!("cell_size = {size}")),
                    states.map(|states| format!("states = {states}")),
                    period.map(|period| format!("period = {period}")),
                ];
                let setting = settings
                    .into_iter()
                    .flatten()
                    .collect::<Vec<_>>()
                    .join(", ");
                let compare = match role {
                    Role::Source => TraceComparison::new,
                    Role::Channel => TraceComparison::of_channel,
                };
                let key = evaluator.point.source_key(source).ok()?;
                let Ok(comparison) = Memo::recall(evaluator.context.memo, key, || {
                    Ok::<_, Infallible>(compare(&trace, &fit))
                });
                unknown.insert((
                    index,
                    FittedTrace {
                        source,
                        setting,
                        fit,
                        comparison,
                    },
                ));
            }
        }
        Some(())
    }

    fn add(&mut self, topic: Topic, severity: f64, index: u64, text: impl FnOnce() -> String) {
        self.add_many(topic, 1, severity, index, text);
    }

    fn add_many(
        &mut self,
        topic: Topic,
        count: u64,
        severity: f64,
        index: u64,
        text: impl FnOnce() -> String,
    ) {
        let case = self.cases.entry(topic).or_insert(Case {
            severity: f64::NEG_INFINITY,
            index,
            text: String::new(),
            count: 0,
        });
        case.count += count;
        if severity > case.severity || (severity == case.severity && index < case.index) {
            *case = Case {
                severity,
                index,
                text: text(),
                count: case.count,
            };
        }
    }

    pub(super) fn merge(&mut self, other: Self) {
        for (
            topic,
            Case {
                severity,
                index,
                text,
                count,
            },
        ) in other.cases
        {
            self.add_many(topic, count, severity, index, || text);
        }
        for (key, (index, trace)) in other.traces {
            let (first, _) = self.traces.entry(key).or_insert((index, trace));
            *first = index.min(*first);
        }
    }

    pub(crate) fn warnings(&self) -> Vec<Warning> {
        let warning = |(topic, Case { text, count, .. }): (&Topic, &Case)| {
            let kind = match topic {
                Topic::Source(_) => WarningKind::Source,
                Topic::Fit(_) => WarningKind::Fit,
                Topic::NotMonotone => WarningKind::Search,
                Topic::Solver(_) => return WarningKind::Solver.with(text),
            };
            match count {
                1 => kind.with(text),
                _ => kind.with(format_args!("{text} ({count} points in all)")),
            }
        };
        self.cases.iter().map(warning).collect()
    }

    /// By source, and then in the order of the grid.
    pub(crate) fn into_traces(self) -> Vec<FittedTrace> {
        let mut traces: Vec<_> = self.traces.into_values().collect();
        traces.sort_by_key(|(index, trace)| (trace.source, *index));
        let mut traces: Vec<_> = traces.into_iter().map(|(_, trace)| trace).collect();
        for fits in traces.chunk_by_mut(|one, other| one.source == other.source) {
            if let [only] = fits {
                only.setting.clear();
            }
        }
        traces
    }
}

/// " at load = 0.8, K = 16", for the axes in `dependence`.
fn place(evaluator: &Evaluator, dependence: Dependence) -> String {
    let (experiment, values) = (
        evaluator.context.plan.experiment,
        evaluator.point.resolver.values(),
    );
    let axes = experiment
        .grid
        .axes()
        .iter()
        .enumerate()
        .filter(|(number, axis)| dependence.has_axis(*number) && axis.len > 1);
    let setting = |&column: &usize| match &experiment.columns[column].kind {
        ColumnKind::Label(labels) => format!(
            "{} = {}",
            experiment.columns[column].name, labels[values[column] as usize]
        ),
        _ => format!("{} = {}", experiment.columns[column].name, values[column]),
    };
    let settings: Vec<_> = axes
        .flat_map(|(_, axis)| &axis.columns)
        .map(setting)
        .collect();
    if settings.is_empty() {
        String::new()
    } else {
        format!(" at {}", settings.join(", "))
    }
}
