//! What each figure is in words, its unit, and how two computations of it are compared.

use super::column::Field;
use crate::experiment::SourceMetric;
use crate::queueing::{DistributionKind, Metric};
use crate::text::counted;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Unit {
    None,
    Cells,
    CellsSquared,
    CellsPerSlot,
    PerSlot,
    ShareOfSlots,
    Slots,
    SlotsSquared,
    SlotsCubed,
    SlotsToTheFourth,
    Sources,
    Servers,
    Steps,
    OpportunitiesPerSlot,
    ShareOfSteps,
    FactorPerCell,
    CellsOrSlots,
}

impl Unit {
    pub fn name(self) -> &'static str {
        match self {
            Self::None => "",
            Self::Cells => "cells",
            Self::CellsSquared => "cells²",
            Self::CellsPerSlot => "cells per slot",
            Self::PerSlot => "per slot",
            Self::ShareOfSlots => "share of slots",
            Self::Slots => "slots",
            Self::SlotsSquared => "slots²",
            Self::SlotsCubed => "slots³",
            Self::SlotsToTheFourth => "slots⁴",
            Self::Sources => "sources",
            Self::Servers => "servers",
            Self::Steps => "steps",
            Self::OpportunitiesPerSlot => "opportunities per slot",
            Self::ShareOfSteps => "share of possible steps",
            Self::FactorPerCell => "factor per cell",
            Self::CellsOrSlots => "cells or slots",
        }
    }

    /// `3 slots` or `1 slot`. A share or a factor is a bare number.
    pub fn after(self, number: &str) -> String {
        match self {
            Self::None | Self::ShareOfSlots | Self::ShareOfSteps | Self::FactorPerCell => {
                number.to_owned()
            }
            Self::Cells | Self::Slots | Self::Sources | Self::Servers | Self::Steps
                if number == "1" =>
            {
                format!("1 {}", self.name().trim_end_matches('s'))
            }
            _ => format!("{number} {}", self.name()),
        }
    }
}

/// The sense in which different processors agree on a figure.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Tolerance {
    Relative,
    /// For what is near 0 by cancellation.
    Absolute,
}

pub(crate) struct Meaning {
    pub words: String,
    pub unit: Unit,
    pub tolerance: Tolerance,
}

impl Meaning {
    pub fn new(words: impl Into<String>, unit: Unit) -> Self {
        Self {
            words: words.into(),
            unit,
            tolerance: Tolerance::Relative,
        }
    }

    fn near_zero(words: &str) -> Self {
        Self {
            tolerance: Tolerance::Absolute,
            ..Self::new(words, Unit::None)
        }
    }

    /// `None` for a column that only has its name.
    pub fn of(field: Field) -> Option<Self> {
        match field {
            Field::Metric(metric) | Field::Interval(metric) => Some(Self::of_metric(metric)),
            Field::SourceMetric(metric) | Field::Measured(metric) => Some(Self::of_source(metric)),
            _ => None,
        }
    }

    fn of_metric(metric: Metric) -> Self {
        let quantile = |percentage, kind| {
            let Self { words, unit, .. } = Self::of_distribution(kind);
            Self::new(
                format!("{percentage}% quantile of {}", words.to_lowercase()),
                unit,
            )
        };
        let tail = |value: u64, kind| {
            let Self { words, unit, .. } = Self::of_distribution(kind);
            let noun = if unit == Unit::Cells { "cell" } else { "slot" };
            Self::new(
                format!("P({} > {})", words.to_lowercase(), counted(value, noun)),
                Unit::None,
            )
        };
        match metric {
            Metric::Offered => Self::new("Offered traffic", Unit::CellsPerSlot),
            Metric::Throughput => Self::new("Throughput", Unit::CellsPerSlot),
            Metric::Loss => Self::new("Cell loss probability", Unit::None),
            Metric::Utilization => Self::new("Utilization", Unit::ShareOfSlots),
            Metric::MeanLength => Self::new("Mean queue length", Unit::Cells),
            Metric::VarLength => Self::new("Variance of queue length", Unit::CellsSquared),
            Metric::MeanWait => Self::new("Mean wait", Unit::Slots),
            Metric::MeanSojourn => Self::new("Mean sojourn time", Unit::Slots),
            Metric::MeanBusyPeriod => Self::new("Mean busy period", Unit::Slots),
            Metric::MeanIdlePeriod => Self::new("Mean idle period", Unit::Slots),
            Metric::MeanBusyCells => Self::new("Mean service per busy period", Unit::Cells),
            Metric::DepartureM1 => Self::new("Mean interdeparture time", Unit::Slots),
            Metric::DepartureM2 => {
                Self::new("Second moment of interdeparture time", Unit::SlotsSquared)
            }
            Metric::DepartureM3 => {
                Self::new("Third moment of interdeparture time", Unit::SlotsCubed)
            }
            Metric::DepartureM4 => Self::new(
                "Fourth moment of interdeparture time",
                Unit::SlotsToTheFourth,
            ),
            Metric::DepartureScv => Self::new("SCV of interdeparture time", Unit::None),
            Metric::DepartureLag1 => Self::near_zero("Lag-1 correlation of interdeparture times"),
            Metric::LengthPercentile(percentage) => quantile(percentage, DistributionKind::Length),
            Metric::WaitPercentile(percentage) => quantile(percentage, DistributionKind::Wait),
            Metric::SojournPercentile(percentage) => {
                quantile(percentage, DistributionKind::Sojourn)
            }
            Metric::AgePercentile(percentage) => quantile(percentage, DistributionKind::Age),
            Metric::LengthOver(cells) => tail(cells, DistributionKind::Length),
            Metric::WaitOver(slots) => tail(slots, DistributionKind::Wait),
            Metric::SojournOver(slots) => tail(slots, DistributionKind::Sojourn),
            Metric::AgeOver(slots) => tail(slots, DistributionKind::Age),
            Metric::MeanAge => Self::new("Mean age of information", Unit::Slots),
            Metric::CarriedLoad => Self::new("Carried load", Unit::ShareOfSteps),
            Metric::LengthDecay => Self::new("Decay of the length's tail", Unit::FactorPerCell),
        }
    }

    fn of_source(metric: SourceMetric) -> Self {
        match metric {
            SourceMetric::ArrivalRate => Self::new("Arrival rate", Unit::CellsPerSlot),
            SourceMetric::GapM1 => Self::new("Mean gap between arrivals", Unit::Slots),
            SourceMetric::GapM2 => Self::new("Second moment of gaps", Unit::SlotsSquared),
            SourceMetric::GapM3 => Self::new("Third moment of gaps", Unit::SlotsCubed),
            SourceMetric::GapM4 => Self::new("Fourth moment of gaps", Unit::SlotsToTheFourth),
            SourceMetric::GapScv => Self::new("SCV of gaps between arrivals", Unit::None),
            SourceMetric::GapLag1 => Self::near_zero("Lag-1 correlation of gaps"),
            SourceMetric::FitP12 => Self::new("Fitted chance of leaving state 1", Unit::PerSlot),
            SourceMetric::FitP21 => Self::new("Fitted chance of leaving state 2", Unit::PerSlot),
            SourceMetric::FitRate1 => Self::new("Fitted rate in state 1", Unit::CellsPerSlot),
            SourceMetric::FitRate2 => Self::new("Fitted rate in state 2", Unit::CellsPerSlot),
            SourceMetric::FitError => Self::near_zero("Largest relative error of the fit"),
        }
    }

    /// Of its values.
    pub fn of_distribution(kind: DistributionKind) -> Self {
        match kind {
            DistributionKind::Length => Self::new("Queue length", Unit::Cells),
            DistributionKind::LengthAtArrival => {
                Self::new("Queue length at an arrival", Unit::Cells)
            }
            DistributionKind::LengthAfterDeparture => {
                Self::new("Queue length after a departure", Unit::Cells)
            }
            DistributionKind::Wait => Self::new("Wait", Unit::Slots),
            DistributionKind::Sojourn => Self::new("Sojourn time", Unit::Slots),
            DistributionKind::Interdeparture => Self::new("Interdeparture time", Unit::Slots),
            DistributionKind::Interarrival => Self::new("Interarrival time", Unit::Slots),
            DistributionKind::Arrivals => Self::new("Arrivals in a window", Unit::Cells),
            DistributionKind::Age => Self::new("Age of information", Unit::Slots),
        }
    }

    /// `Mean wait (slots)`.
    pub fn label(self) -> String {
        match self.unit.name() {
            unit if unit.is_empty() || unit == self.words => self.words,
            unit => format!("{} ({unit})", self.words),
        }
    }
}

/// Whether it is the chance of an event that is meant to be rare: a loss, or passing a threshold.
pub(crate) fn is_rare_event(metric: Metric) -> bool {
    metric == Metric::Loss || metric.tail().is_some()
}

/// Whether a simulated loss or tail is only known to be below its interval, because none was seen.
pub(crate) fn is_unobserved(metric: Metric, value: f64, interval: f64) -> bool {
    is_rare_event(metric) && value == 0.0 && interval > 0.0
}
