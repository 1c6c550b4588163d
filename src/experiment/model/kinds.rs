//! Every kind of source and distribution. A new kind is one entry here and a line in the docs.

use super::definition::{Field, Kind, Shape};
use super::resolved::{Fit, ResolvedSource, Shaping};
use super::trace::HOLDS;
use super::values::Values;
use crate::data::Scale;
use crate::experiment::domain::Domain;
use crate::experiment::fault::Fault;
use crate::experiment::{limits, schema};
use crate::queueing::traffic::{MOST_COPIES, periodic, poisson};
use crate::queueing::{Distribution, MmdpState, Source, TraceFit};

/// The first is the one that a bare number stands for.
pub(in crate::experiment) static DISTRIBUTIONS: &[Kind<Distribution>] = &[
    Kind {
        name: "deterministic",
        about: "always the same value",
        fields: &[Field::new("value", Shape::COUNT, "The value.")],
        forms: &[&["value"]],
        build: |given| Ok(Distribution::deterministic(given.count("value")?)?),
    },
    Kind {
        name: "geometric",
        about: "the number of trials up to the first success",
        fields: &[
            Field::new(
                "p",
                Shape::PROBABILITY,
                "The chance of success in each trial.",
            ),
            Field::new("mean", Shape::MEAN, "The mean, 1 / p."),
        ],
        forms: &[&["p"], &["mean"]],
        build: |given| match given.has("p") {
            true => Ok(Distribution::geometric(given.number("p")?)?),
            false => Ok(Distribution::geometric_with_mean(given.number("mean")?)?),
        },
    },
    Kind {
        name: "table",
        about: "listed values, each with its probability",
        fields: &[
            Field::new("values", Shape::List(&Shape::COUNT), "The values."),
            Field::new("probabilities", Shape::PROBABILITIES, "One for each value.")
                .one_for_each("values"),
        ],
        forms: &[&["values", "probabilities"]],
        build: |given| {
            Ok(Distribution::table(
                &given.counts("values")?,
                &given.list("probabilities"),
            )?)
        },
    },
    Kind {
        name: "phase-type",
        about: "the number of steps until a Markov chain ends",
        fields: &[
            Field::new(
                "initial",
                Shape::PROBABILITIES,
                "The chance of starting in each stage.",
            )
            .one_for_each("transitions"),
            Field::new(
                "transitions",
                Shape::Matrix,
                "Between stages. What a row lacks of 1 is the chance to end.",
            ),
        ],
        forms: &[&["initial", "transitions"]],
        build: |given| {
            Ok(Distribution::phase_type(
                &given.list("initial"),
                &given.matrix("transitions"),
            )?)
        },
    },
];

pub(in crate::experiment) static MMDP_STATE: Kind<MmdpState> = Kind {
    name: "state",
    about: "a run of evenly spaced cells, or a silence",
    fields: &[
        Field::new("period", Shape::COUNT, "Slots from one cell to the next."),
        Field::new(
            "mean_cells",
            Shape::MEAN,
            "The mean of the geometric number of cells.",
        ),
        Field::new(
            "mean_silence",
            Shape::MEAN,
            "The mean of the geometric number of silent slots.",
        ),
    ],
    forms: &[&["period", "mean_cells"], &["mean_silence"]],
    build: |given| match given.has("period") {
        true => Ok(MmdpState::Periodic {
            period: given.count("period")?,
            mean_cells: given.number("mean_cells")?,
        }),
        false => Ok(MmdpState::Silent {
            mean_silence: given.number("mean_silence")?,
        }),
    },
};

/// What every kind of source takes.
pub(in crate::experiment) static SHAPING: &[Field] = &[
    Field::new(
        "batch",
        Shape::Distribution,
        "Turns each arrival into a batch of this size.",
    ),
    Field::new(
        "copies",
        Shape::Number(Domain::Whole(1, MOST_COPIES)),
        "Independent copies that form one stream. Default: 1.",
    ),
];

const RATE: Field = Field::new("rate", Shape::PROBABILITY, "Mean cells per slot.");
const STAY_ON: Field = Field::new(
    "stay_on",
    Shape::PROBABILITY,
    "The chance that an ON slot follows an ON slot.",
);
const STAY_OFF: Field = Field::new(
    "stay_off",
    Shape::PROBABILITY,
    "The chance that an OFF slot follows an OFF slot.",
);

const POISSON_RATE: Shape = Shape::Number(Domain::UpTo(poisson::HIGHEST_RATE));
const CELLS_IN_SLOT: Shape = Shape::Number(Domain::Whole(0, periodic::MOST_CELLS));
const TRANSITIONS: Field = Field::new(
    "transitions",
    Shape::Matrix,
    "Row i holds the chances of moving from state i.",
);

pub(super) const DEPARTURES: &str = "departures";
pub(super) const TRACE: &str = "trace";

pub(in crate::experiment) static SOURCES: &[Kind<ResolvedSource>] = &[
    Kind {
        name: "bernoulli",
        about: "a Bernoulli source",
        fields: &[RATE],
        forms: &[&["rate"]],
        build: |given| shaped(given, Source::bernoulli(given.number("rate")?)?),
    },
    Kind {
        name: "on-off",
        about: "an on-off source, with a cell in every ON slot",
        fields: &[
            STAY_ON,
            STAY_OFF,
            RATE,
            Field::new("mean_burst", Shape::MEAN, "Mean cells in a burst."),
        ],
        forms: &[&["stay_on", "stay_off"], &["rate", "mean_burst"]],
        build: |given| match given.has("rate") {
            true => shaped(
                given,
                Source::on_off_with_rate(given.number("rate")?, given.number("mean_burst")?)?,
            ),
            false => shaped(
                given,
                Source::on_off(given.number("stay_on")?, given.number("stay_off")?)?,
            ),
        },
    },
    Kind {
        name: "ibp",
        about: "an interrupted Bernoulli process",
        fields: &[
            STAY_ON,
            STAY_OFF,
            Field::new(
                "peak",
                Shape::PROBABILITY,
                "The chance of a cell in an ON slot.",
            ),
        ],
        forms: &[&["stay_on", "stay_off", "peak"]],
        build: |given| {
            shaped(
                given,
                Source::ibp(
                    given.number("stay_on")?,
                    given.number("stay_off")?,
                    given.number("peak")?,
                )?,
            )
        },
    },
    Kind {
        name: "mmbp",
        about: "a Markov-modulated Bernoulli process",
        fields: &[
            TRANSITIONS,
            Field::new(
                "rates",
                Shape::PROBABILITIES,
                "The chance of a cell in each state.",
            )
            .one_for_each("transitions"),
            Field::new(
                "counts",
                Shape::List(&Shape::PROBABILITIES),
                "counts[i][k] is the chance of k cells in state i.",
            )
            .one_for_each("transitions"),
        ],
        forms: &[&["transitions", "rates"], &["transitions", "counts"]],
        build: |given| match given.has("rates") {
            true => shaped(
                given,
                Source::mmbp(&given.matrix("transitions"), &given.list("rates"))?,
            ),
            false => shaped(
                given,
                Source::mmbp_with_counts(&given.matrix("transitions"), &given.matrix("counts"))?,
            ),
        },
    },
    Kind {
        name: "poisson",
        about: "a Poisson process",
        fields: &[Field::new("rate", POISSON_RATE, "Mean cells per slot.")],
        forms: &[&["rate"]],
        build: |given| shaped(given, Source::poisson(given.number("rate")?)?),
    },
    Kind {
        name: "mmpp",
        about: "a Markov-modulated Poisson process",
        fields: &[
            TRANSITIONS,
            Field::new(
                "rates",
                Shape::List(&POISSON_RATE),
                "Mean cells per slot in each state.",
            )
            .one_for_each("transitions"),
        ],
        forms: &[&["transitions", "rates"]],
        build: |given| {
            shaped(
                given,
                Source::mmpp(&given.matrix("transitions"), &given.list("rates"))?,
            )
        },
    },
    Kind {
        name: "periodic",
        about: "a periodic pattern on the common clock",
        fields: &[
            Field::new(
                "period",
                Shape::Number(Domain::Whole(1, periodic::LONGEST_PERIOD)),
                "The slots of a cycle.",
            ),
            Field::new(
                "open",
                Shape::Number(Domain::Whole(0, periodic::LONGEST_PERIOD)),
                "The slots in a row that have cells. Default: 1.",
            )
            .only_with("period"),
            Field::new(
                "offset",
                Shape::Number(Domain::Whole(0, limits::WHOLE_NUMBER as u64)),
                "The first of those, counted from 0. Default: 0.",
            )
            .only_with("period"),
            Field::new("cells", CELLS_IN_SLOT, "In each of those. Default: 1.").only_with("period"),
            Field::new(
                "counts",
                Shape::List(&CELLS_IN_SLOT),
                "The cells in each slot of a cycle.",
            ),
        ],
        forms: &[&["period"], &["counts"]],
        build: |given| {
            if given.has("counts") {
                return shaped(
                    given,
                    Source::periodic_with_counts(&given.counts("counts")?)?,
                );
            }
            let source = Source::periodic(
                given.count("period")?,
                given.count_or("open", 1)?,
                given.count_or("offset", 0)?,
                given.count_or("cells", 1)?,
            );
            shaped(given, source?)
        },
    },
    Kind {
        name: "peak-mean",
        about: "a two-state MMBP given by its peak and mean rates",
        fields: &[
            Field::new("peak", Shape::PROBABILITY, "The rate of the high state."),
            RATE,
            Field::new(
                "time_ratio",
                Shape::Number(Domain::Positive),
                "Time high over time low.",
            ),
            Field::new("mean_high", Shape::MEAN, "Mean slots in the high state."),
        ],
        forms: &[&["peak", "rate", "time_ratio", "mean_high"]],
        build: |given| {
            let (peak, rate) = (given.number("peak")?, given.number("rate")?);
            shaped(
                given,
                Source::peak_mean(
                    peak,
                    rate,
                    given.number("time_ratio")?,
                    given.number("mean_high")?,
                )?,
            )
        },
    },
    Kind {
        name: "bursty",
        about: "a two-state MMBP given by the statistics of its gaps",
        fields: &[
            RATE,
            Field::new(
                "scv",
                Shape::Number(Domain::Finite),
                "The squared coefficient of variation of the gaps.",
            ),
            Field::new(
                "lag1",
                Shape::Number(Domain::Finite),
                "The correlation of one gap with the next.",
            ),
            Field::new(
                "peak",
                Shape::PROBABILITY,
                "The rate of the high state. Default: 1.",
            ),
        ],
        forms: &[&["rate", "scv", "lag1"]],
        build: |given| {
            let peak = given.optional("peak", Values::number)?.unwrap_or(1.0);
            shaped(
                given,
                Source::bursty(
                    given.number("rate")?,
                    given.number("scv")?,
                    given.number("lag1")?,
                    peak,
                )?,
            )
        },
    },
    Kind {
        name: "mmdp",
        about: "a Markov-modulated deterministic process",
        fields: &[
            Field::new(
                "states",
                Shape::List(&Shape::MmdpState),
                "Each { period, mean_cells } or { mean_silence }.",
            ),
            Field::new(
                "transitions",
                Shape::Matrix,
                "Which state follows which. Default: any other, evenly.",
            )
            .one_for_each("states"),
        ],
        forms: &[&["states"]],
        build: |given| {
            let rows = given.has("transitions").then(|| {
                given
                    .matrix("transitions")
                    .iter()
                    .map(|row| row.to_vec())
                    .collect::<Vec<_>>()
            });
            shaped(
                given,
                Source::mmdp(&given.mmdp_states("states")?, rows.as_deref())?,
            )
        },
    },
    Kind {
        name: "renewal",
        about: "a renewal process, whose gaps are independent",
        fields: &[Field::new(
            "gap",
            Shape::Distribution,
            "Slots from one cell to the next.",
        )],
        forms: &[&["gap"]],
        build: |given| shaped(given, Source::renewal(&given.distribution("gap")?)?),
    },
    Kind {
        name: "dmap",
        about: "a discrete batch Markovian arrival process",
        fields: &[Field::new(
            "matrices",
            Shape::List(&Shape::Matrix),
            "D0, D1, ...: the changes of phase with 0, 1, ... cells.",
        )],
        forms: &[&["matrices"]],
        build: |given| shaped(given, Source::dmap(&given.matrices("matrices"))?),
    },
    Kind {
        name: TRACE,
        about: "a measured trace",
        fields: &[
            Field::new(
                "file",
                Shape::Word(schema::text),
                "Text, a workbook or a packet capture, relative to the experiment file. {NAME} takes a label of the grid.",
            ),
            Field::new(
                "data",
                Shape::Word(schema::numbers),
                "The values themselves, in place of a file.",
            ),
            Field::new(
                "holds",
                Shape::Word(|| schema::words(HOLDS)),
                "What the values in the file are. A packet capture needs none.",
            ),
            Field::new(
                "slot",
                Shape::Number(Domain::Positive),
                "The length of a slot in the file's unit of time: seconds for captures, dates and durations.",
            ),
            Field::new(
                "column",
                Shape::Word(schema::name_or_number),
                "By name, or by number from 1.",
            )
            .only_with("file"),
            Field::new(
                "time_format",
                Shape::Word(schema::text),
                "A strftime pattern for the times, such as %d/%m/%Y %H:%M:%S.",
            )
            .only_with("file"),
            Field::new("sheet", Shape::Word(schema::name_or_number), schema::SHEET)
                .only_with("file"),
            Field::new(
                "keep",
                Shape::Word(schema::conditions),
                "Only the rows or packets that have one of the given values in each given column.",
            )
            .only_with("file"),
            Field::new(
                "size",
                Shape::Word(schema::name_or_number),
                "The column with the size of each event. A packet's is its length on the wire.",
            )
            .only_with("file"),
            Field::new(
                "cell_size",
                Shape::Number(Domain::Positive),
                "An event brings ceil(size / cell_size) cells. Default: one cell each.",
            )
            .only_with("file"),
            Field::new(
                "states",
                Shape::Number(Domain::Whole(1, TraceFit::MAX_STATES as u64)),
                "Of the fitted MMBP.",
            ),
        ],
        forms: &[&["file"], &["data"]],
        build: |given| {
            let states = given
                .optional("states", Values::count)?
                .map(|states| states as usize);
            Ok(ResolvedSource::Trace {
                file: 0,
                scale: Scale {
                    slot: given.optional("slot", Values::number)?,
                    cell_size: given.optional("cell_size", Values::number)?,
                },
                states,
                shaping: shaping(given)?,
            })
        },
    },
    Kind {
        name: DEPARTURES,
        about: "the departures of a queue",
        fields: &[
            Field::new("of", Shape::Word(schema::text), "The queue."),
            Field::new(
                "stream",
                Shape::Word(schema::text),
                "One of its inputs. Default: all of them.",
            ),
            Field::new(
                "fit",
                Shape::Word(|| schema::words(Fit::NAMED)),
                "What stands for the departures in exact analysis.",
            ),
        ],
        forms: &[&["of"]],
        build: |given| Ok(ResolvedSource::Departures(shaping(given)?)),
    },
];

/// Every kind of source but the last, `departures`.
pub(in crate::experiment) fn channels() -> &'static [Kind<ResolvedSource>] {
    &SOURCES[..SOURCES.len() - 1]
}

fn shaping(given: &Values<'_>) -> Result<Shaping, Fault> {
    Ok(Shaping {
        batch: given.optional("batch", Values::distribution)?,
        copies: given.count_or("copies", 1)?,
    })
}

fn shaped(given: &Values<'_>, source: Source) -> Result<ResolvedSource, Fault> {
    Ok(ResolvedSource::Model(shaping(given)?.apply(source)?))
}
