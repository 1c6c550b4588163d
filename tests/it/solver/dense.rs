//! A brute-force solver: every state and every line of cells is listed, slot by slot, straight
//! from the rules of the model.

use slotlab::queueing::{Admission, Metric, Order};

use super::models::{Model, Rows, Service};

/// One way in which a slot boundary can go.
struct Event {
    from: usize,
    to: usize,
    chance: f64,
    departs: bool,
    /// The cells that an arrival finds.
    found: usize,
    /// For each cell of the line, its stream, and its mean wait if it is admitted.
    cells: Vec<(usize, Option<f64>)>,
}

pub struct Dense {
    events: Vec<Event>,
    /// The length in each state.
    lengths: Vec<usize>,
    shares: Vec<f64>,
    mean_service: f64,
}

/// A service as stages: where it starts, and for each stage the next ones and the chance to end.
fn stages(service: &Service) -> (Vec<f64>, Rows) {
    match service {
        Service::PhaseType { initial, stages } => (initial.clone(), stages.clone()),
        // The stage is the number of slots left, minus one.
        Service::Table(chances) => {
            let count = chances.len();
            let row = |stage: usize| {
                (0..=count)
                    .map(|next| f64::from(next == stage.checked_sub(1).unwrap_or(count)))
                    .collect()
            };
            (chances.clone(), (0..count).map(row).collect())
        }
    }
}

/// Every order of the cells, as their streams, with its chance.
fn lines(admission: &Admission, counts: &[usize], placed: &[bool]) -> Vec<(Vec<usize>, f64)> {
    let total: usize = counts.iter().sum();
    if total == 0 {
        return vec![(Vec::new(), 1.0)];
    }
    let open: Vec<usize> = (0..counts.len())
        .filter(|&stream| !placed[stream])
        .collect();
    let mut all = Vec::new();
    for &last in &open {
        let (chance, cells) = match admission {
            Admission::Random => (counts[last] as f64 / total as f64, 1),
            Admission::DropWeights(weights) => {
                match open.iter().map(|&stream| weights[stream]).sum::<f64>() {
                    0.0 => (1.0 / open.len() as f64, counts[last]),
                    sum => (weights[last] / sum, counts[last]),
                }
            }
            _ => (f64::from(Some(&last) == open.last()), counts[last]),
        };
        if chance > 0.0 {
            let (mut counts, mut placed) = (counts.to_vec(), placed.to_vec());
            counts[last] -= cells;
            placed[last] = counts[last] == 0;
            for (mut line, front_chance) in lines(admission, &counts, &placed) {
                line.extend(std::iter::repeat_n(last, cells));
                all.push((line, chance * front_chance));
            }
        }
    }
    all
}

/// For each joint phase, its (next phase, line, chance).
fn arrivals(model: &Model) -> Vec<Vec<(usize, Vec<usize>, f64)>> {
    let mut joint = vec![vec![(0, Vec::new(), 1.0)]];
    for blocks in model.streams.iter().map(|stream| stream.blocks()) {
        let phases = blocks[0].len();
        let widen = |moves: &Vec<(usize, Vec<usize>, f64)>, from: usize| {
            let mut wider = Vec::new();
            for (next, counts, chance) in moves {
                for (cells, block) in blocks.iter().enumerate() {
                    for (to, p) in block[from].iter().enumerate().filter(|(_, p)| **p > 0.0) {
                        wider.push((
                            next * phases + to,
                            [&counts[..], &[cells]].concat(),
                            chance * p,
                        ));
                    }
                }
            }
            wider
        };
        joint = joint
            .iter()
            .flat_map(|moves| (0..phases).map(move |from| widen(moves, from)))
            .collect();
    }
    let lined_up = |(next, counts, chance): (usize, Vec<usize>, f64)| {
        lines(&model.admission, &counts, &vec![false; counts.len()])
            .into_iter()
            .map(move |(line, p)| (next, line, chance * p))
    };
    joint
        .into_iter()
        .map(|moves| moves.into_iter().flat_map(lined_up).collect())
        .collect()
}

/// Solves `x = right + x * matrix`, or finds the stationary vector if there is no `exit`, by
/// scalar elimination without subtraction.
fn eliminate(mut matrix: Rows, exit: Option<(&[f64], &[f64])>) -> Vec<f64> {
    // An extra state that feeds `right` and takes the exits turns the first problem into the second.
    if let Some((exit, right)) = exit {
        matrix
            .iter_mut()
            .zip(exit)
            .for_each(|(row, &exit)| row.insert(0, exit));
        matrix.insert(0, [&[0.0], right].concat());
    }
    for last in (1..matrix.len()).rev() {
        let onward = matrix[last][..last].to_vec();
        let pivot: f64 = onward.iter().sum();
        for row in &mut matrix[..last] {
            row[last] /= pivot;
            let share = row[last];
            row.iter_mut()
                .zip(&onward)
                .for_each(|(entry, p)| *entry += share * p);
        }
    }
    let mut weights = vec![1.0];
    for state in 1..matrix.len() {
        weights.push(
            weights
                .iter()
                .zip(&matrix)
                .map(|(weight, row)| weight * row[state])
                .sum(),
        );
    }
    weights.split_off(usize::from(exit.is_some()))
}

impl Dense {
    /// `None` if an empty queue can reach more than one closed class.
    pub fn new(model: &Model) -> Option<Self> {
        let (arrivals, (initial, stages)) = (arrivals(model), stages(&model.service));
        let (phases, count) = (arrivals.len(), initial.len());
        let mut remaining = vec![0.0; count];
        for _ in 0..400 {
            remaining = stages
                .iter()
                .map(|row| 1.0 + dot(row, &remaining))
                .collect();
        }
        let mean_service = dot(&initial, &remaining);
        let index =
            |length: usize, stage: usize, phase: usize| (length * count + stage) * phases + phase;
        let states = index(model.capacity + 1, 0, 0);

        let mut events = Vec::new();
        for from in 0..states {
            let (length, stage, phase) =
                (from / phases / count, from / phases % count, from % phases);
            let service_moves = if length == 0 {
                vec![(count, 1.0)]
            } else {
                stages[stage].iter().copied().enumerate().collect()
            };
            for (next_stage, served) in service_moves
                .into_iter()
                .filter(|&(_, chance)| chance > 0.0)
            {
                let departs = length > 0 && next_stage == count;
                let staying = length - usize::from(departs);
                let found = if model.order == Order::ArrivalFirst {
                    length
                } else {
                    staying
                };
                let work = remaining
                    .get(next_stage)
                    .map_or(staying as f64 * mean_service, |left| {
                        left + (staying - 1) as f64 * mean_service
                    });
                for (next_phase, line, arrived) in &arrivals[phase] {
                    let admitted = line.len().min(model.capacity - found);
                    let wait = |place: usize| {
                        (place < admitted).then_some(work + place as f64 * mean_service)
                    };
                    let stages = match staying + admitted {
                        0 => vec![(0, 1.0)],
                        _ if next_stage < count => vec![(next_stage, 1.0)],
                        _ => initial
                            .iter()
                            .copied()
                            .enumerate()
                            .filter(|&(_, chance)| chance > 0.0)
                            .collect(),
                    };
                    events.extend(stages.into_iter().map(|(stage, started)| {
                        Event {
                            from,
                            to: index(staying + admitted, stage, *next_phase),
                            chance: served * arrived * started,
                            departs,
                            found,
                            cells: line
                                .iter()
                                .enumerate()
                                .map(|(place, &stream)| (stream, wait(place)))
                                .collect(),
                        }
                    }));
                }
            }
        }

        let class = only_closed_class(&events, states, phases)?;
        events.retain(|event| class.contains(&event.from));
        for event in &mut events {
            [event.from, event.to] =
                [event.from, event.to].map(|state| class.binary_search(&state).unwrap());
        }
        let lengths = class.iter().map(|state| state / phases / count).collect();
        let mut dense = Self {
            events,
            lengths,
            shares: Vec::new(),
            mean_service,
        };
        dense.shares = scaled(eliminate(dense.matrix(|_| true), None))?;
        Some(dense)
    }

    fn matrix(&self, keep: impl Fn(&Event) -> bool) -> Rows {
        let mut matrix = vec![vec![0.0; self.lengths.len()]; self.lengths.len()];
        self.events
            .iter()
            .filter(|event| keep(event))
            .for_each(|event| matrix[event.from][event.to] += event.chance);
        matrix
    }

    fn mean(&self, value: impl Fn(&Event) -> f64) -> f64 {
        self.events
            .iter()
            .map(|event| self.shares[event.from] * event.chance * value(event))
            .sum()
    }

    fn per_cell(&self, stream: Option<usize>, value: impl Fn(&Event, Option<f64>) -> f64) -> f64 {
        let counts = |cell: &&(usize, Option<f64>)| stream.is_none_or(|stream| stream == cell.0);
        self.mean(|event| {
            event
                .cells
                .iter()
                .filter(counts)
                .map(|cell| value(event, cell.1))
                .sum()
        })
    }

    pub fn metric(&self, metric: Metric, stream: Option<usize>) -> Option<f64> {
        let ratio = |above: f64, below: f64| (below > 0.0).then(|| above / below);
        let length = |event: &Event| self.lengths[event.from] as f64;
        let offered = self.per_cell(stream, |_, _| 1.0);
        let admitted = self.per_cell(stream, |_, wait| f64::from(wait.is_some()));
        let mean_wait = ratio(
            self.per_cell(stream, |_, wait| wait.unwrap_or(0.0)),
            admitted,
        );
        let (mean_length, busy) = (self.mean(length), self.mean(|event| length(event).min(1.0)));
        let openings =
            self.mean(|event| f64::from(length(event) == 0.0 && self.lengths[event.to] > 0));
        match metric {
            Metric::Offered => Some(offered),
            Metric::Throughput => Some(admitted),
            Metric::Loss => ratio(
                self.per_cell(stream, |_, wait| f64::from(wait.is_none())),
                offered,
            ),
            Metric::Utilization => Some(busy),
            Metric::MeanLength => Some(mean_length),
            Metric::VarLength => Some(self.mean(|event| (length(event) - mean_length).powi(2))),
            Metric::MeanWait => mean_wait,
            Metric::MeanSojourn => Some(mean_wait? + self.mean_service),
            Metric::MeanBusyPeriod => ratio(busy, openings),
            Metric::MeanIdlePeriod => {
                ratio(self.mean(|event| f64::from(length(event) == 0.0)), openings)
            }
            Metric::MeanBusyCells => ratio(admitted, openings),
            _ if admitted == 0.0 => None,
            _ => self.departure_metric(metric),
        }
    }

    fn departure_metric(&self, metric: Metric) -> Option<f64> {
        let (silent, departing) = (
            self.matrix(|event| !event.departs),
            self.matrix(|event| event.departs),
        );
        let exit: Vec<f64> = departing.iter().map(|row| row.iter().sum()).collect();
        let visits = |start: &[f64]| eliminate(silent.clone(), Some((&exit, start)));
        let start = scaled(times(&self.shares, &departing))?;
        let mut weights = start.clone();
        let [f1, f2, f3, f4] = [1.0, 2.0, 6.0, 24.0].map(|factorial| {
            let visited = visits(&weights);
            weights = times(&visited, &silent);
            factorial * visited.iter().sum::<f64>()
        });
        let variance = f2 + f1 - f1 * f1;
        let product: f64 = visits(&times(&visits(&visits(&start)), &departing))
            .iter()
            .sum();
        match metric {
            Metric::DepartureM1 => Some(f1),
            Metric::DepartureM2 => Some(f2 + f1),
            Metric::DepartureM3 => Some(f3 + 3.0 * f2 + f1),
            Metric::DepartureM4 => Some(f4 + 6.0 * f3 + 7.0 * f2 + f1),
            Metric::DepartureScv => Some(variance / (f1 * f1)),
            _ => Some((product - f1 * f1) / variance),
        }
    }

    /// The distributions of the length, at arrivals of `stream`, and after departures.
    pub fn length_distributions(&self, stream: Option<usize>) -> [Option<Vec<f64>>; 3] {
        let listed = |weight: &dyn Fn(usize) -> f64| {
            scaled((0..=*self.lengths.iter().max()?).map(weight).collect())
        };
        [
            listed(&|length| self.mean(|event| f64::from(self.lengths[event.from] == length))),
            listed(&|length| self.per_cell(stream, |event, _| f64::from(event.found == length))),
            listed(&|length| {
                self.mean(|event| f64::from(event.departs && self.lengths[event.to] == length))
            }),
        ]
    }
}

fn only_closed_class(events: &[Event], states: usize, starts: usize) -> Option<Vec<usize>> {
    let mut successors = vec![std::collections::BTreeSet::new(); states];
    events
        .iter()
        .for_each(|event| _ = successors[event.from].insert(event.to));
    let reach = |mut pending: Vec<usize>| {
        let mut seen = vec![false; states];
        while let Some(state) = pending.pop() {
            if !std::mem::replace(&mut seen[state], true) {
                pending.extend(&successors[state]);
            }
        }
        (0..states).filter(|&state| seen[state]).collect::<Vec<_>>()
    };
    let reaches: Vec<_> = reach((0..starts).collect())
        .into_iter()
        .map(|state| reach(vec![state]))
        .collect();
    let smallest = reaches.iter().min_by_key(|reached| reached.len())?;
    reaches
        .iter()
        .all(|reached| reached.contains(&smallest[0]))
        .then(|| smallest.clone())
}

fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

fn times(vector: &[f64], matrix: &Rows) -> Vec<f64> {
    (0..vector.len())
        .map(|to| {
            vector
                .iter()
                .zip(matrix)
                .map(|(weight, row)| weight * row[to])
                .sum()
        })
        .collect()
}

fn scaled(weights: Vec<f64>) -> Option<Vec<f64>> {
    let total: f64 = weights.iter().sum();
    (total > 0.0).then(|| weights.iter().map(|weight| weight / total).collect())
}
