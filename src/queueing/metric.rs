//! The names of what can be asked of a queue.

use std::fmt;
use std::str::FromStr;

/// A number that describes a queue. It parses from, and prints as, its column name.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Metric {
    /// Cells that arrive per slot.
    Offered,
    /// Cells admitted per slot.
    Throughput,
    /// The share of arriving cells that is lost.
    Loss,
    /// The probability that the system is not empty.
    Utilization,
    /// The mean number of cells in the system.
    MeanLength,
    /// The variance of that number.
    VarLength,
    /// Mean slots from arrival to the start of service.
    MeanWait,
    /// Mean slots from arrival to departure.
    MeanSojourn,
    /// Mean slots in a run during which the system is never empty.
    MeanBusyPeriod,
    /// Mean slots in a run during which it is empty.
    MeanIdlePeriod,
    /// Mean cells served in a busy period.
    MeanBusyCells,
    /// The mean time between departures.
    DepartureM1,
    /// Its second raw moment.
    DepartureM2,
    /// Its third raw moment.
    DepartureM3,
    /// Its fourth raw moment.
    DepartureM4,
    /// Its squared coefficient of variation.
    DepartureScv,
    /// Its lag-1 autocorrelation.
    DepartureLag1,
    /// The smallest length whose cumulative probability reaches a percentage.
    LengthPercentile(Percentage),
    /// The same for the wait.
    WaitPercentile(Percentage),
    /// The same for the sojourn.
    SojournPercentile(Percentage),
}

impl Metric {
    /// What is computed when nothing else is asked for.
    pub const DEFAULTS: [Self; 7] = [
        Self::Offered,
        Self::Throughput,
        Self::Loss,
        Self::Utilization,
        Self::MeanLength,
        Self::MeanWait,
        Self::MeanSojourn,
    ];

    /// Every metric but the percentiles, with its name.
    pub(crate) const NAMED: &[(&str, Self)] = &[
        ("offered", Self::Offered),
        ("throughput", Self::Throughput),
        ("loss", Self::Loss),
        ("utilization", Self::Utilization),
        ("mean_length", Self::MeanLength),
        ("var_length", Self::VarLength),
        ("mean_wait", Self::MeanWait),
        ("mean_sojourn", Self::MeanSojourn),
        ("mean_busy_period", Self::MeanBusyPeriod),
        ("mean_idle_period", Self::MeanIdlePeriod),
        ("mean_busy_cells", Self::MeanBusyCells),
        ("departure_m1", Self::DepartureM1),
        ("departure_m2", Self::DepartureM2),
        ("departure_m3", Self::DepartureM3),
        ("departure_m4", Self::DepartureM4),
        ("departure_scv", Self::DepartureScv),
        ("departure_lag1", Self::DepartureLag1),
    ];

    /// Whether each stream of a queue has a value of its own.
    pub fn per_stream(self) -> bool {
        !matches!(
            self,
            Self::Utilization
                | Self::MeanLength
                | Self::VarLength
                | Self::MeanBusyPeriod
                | Self::MeanIdlePeriod
                | Self::MeanBusyCells
                | Self::LengthPercentile(_)
        )
    }

    /// For a percentile, the distribution that it is read from and the percentage.
    pub(crate) fn percentile(self) -> Option<(DistributionKind, Percentage)> {
        match self {
            Self::LengthPercentile(percentage) => Some((DistributionKind::Length, percentage)),
            Self::WaitPercentile(percentage) => Some((DistributionKind::Wait, percentage)),
            Self::SojournPercentile(percentage) => Some((DistributionKind::Sojourn, percentage)),
            _ => None,
        }
    }

    /// Whether it describes the time between departures.
    pub(crate) fn is_of_departures(self) -> bool {
        matches!(
            self,
            Self::DepartureM1
                | Self::DepartureM2
                | Self::DepartureM3
                | Self::DepartureM4
                | Self::DepartureScv
                | Self::DepartureLag1
        )
    }
}

impl fmt::Display for Metric {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.percentile() {
            Some((kind, percentage)) => write!(out, "{kind}_p{}", percentage.spelled('_')),
            None => out.write_str(name_in(Self::NAMED, self)),
        }
    }
}

impl FromStr for Metric {
    type Err = UnknownName;

    fn from_str(name: &str) -> Result<Self, UnknownName> {
        let percentile = || {
            let (of, digits) = name.split_once("_p")?;
            let percentage = Percentage::parse(digits, '_')?;
            match of {
                "length" => Some(Self::LengthPercentile(percentage)),
                "wait" => Some(Self::WaitPercentile(percentage)),
                "sojourn" => Some(Self::SojournPercentile(percentage)),
                _ => None,
            }
        };
        value_in(Self::NAMED, name)
            .or_else(percentile)
            .ok_or_else(|| UnknownName::new("metric", name))
    }
}

/// A percentage from 0 to 100, held as decimal digits so that 100 minus it is exact.
///
/// It parses from text such as `"99.9"`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Percentage {
    digits: u64,
    decimals: u8,
}

impl Percentage {
    const MOST_DECIMALS: usize = 16;

    fn parse(text: &str, point: char) -> Option<Self> {
        let (units, decimals) = text.split_once(point).unwrap_or((text, ""));
        let digits = format!("{units}{decimals}");
        if decimals.len() > Self::MOST_DECIMALS || !digits.bytes().all(|byte| byte.is_ascii_digit())
        {
            return None;
        }
        let parsed = Self {
            digits: digits.parse().ok()?,
            decimals: decimals.len() as u8,
        };
        // A column keeps the name that was asked for, so only one spelling is accepted.
        (parsed.digits <= parsed.hundred() && parsed.spelled(point) == text).then_some(parsed)
    }

    fn hundred(self) -> u64 {
        10u64.pow(u32::from(self.decimals) + 2)
    }

    fn spelled(self, point: char) -> String {
        let (unit, width) = (self.hundred() / 100, usize::from(self.decimals));
        match width {
            0 => self.digits.to_string(),
            _ => format!(
                "{}{point}{:0width$}",
                self.digits / unit,
                self.digits % unit
            ),
        }
    }

    /// The percentage as a probability.
    pub fn fraction(self) -> f64 {
        self.digits as f64 / self.hundred() as f64
    }

    /// One minus [`Self::fraction`], to full precision.
    pub fn complement(self) -> f64 {
        (self.hundred() - self.digits) as f64 / self.hundred() as f64
    }
}

impl fmt::Display for Percentage {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.spelled('.'))
    }
}

impl FromStr for Percentage {
    type Err = UnknownName;

    fn from_str(text: &str) -> Result<Self, UnknownName> {
        Self::parse(text, '.').ok_or_else(|| UnknownName::new("percentage from 0 to 100", text))
    }
}

/// A distribution that can be asked for. It parses from, and prints as, its name in the tables.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DistributionKind {
    /// The cells in the system, at any boundary.
    Length,
    /// The cells that an arriving cell finds, whether or not it is admitted.
    LengthAtArrival,
    /// The cells in the system at boundaries with a departure.
    LengthAfterDeparture,
    /// The slots from arrival to the start of service.
    Wait,
    /// The slots from arrival to departure.
    Sojourn,
    /// The slots between departures.
    Interdeparture,
    /// The gaps of a source.
    Interarrival,
    /// The cells that a source brings in a window of slots.
    Arrivals,
}

impl DistributionKind {
    pub(crate) const NAMED: &[(&str, Self)] = &[
        ("length", Self::Length),
        ("length_at_arrival", Self::LengthAtArrival),
        ("length_after_departure", Self::LengthAfterDeparture),
        ("wait", Self::Wait),
        ("sojourn", Self::Sojourn),
        ("interdeparture", Self::Interdeparture),
        ("interarrival", Self::Interarrival),
        ("arrivals", Self::Arrivals),
    ];

    /// Whether each stream of a queue has a distribution of its own.
    pub fn per_stream(self) -> bool {
        matches!(
            self,
            Self::LengthAtArrival | Self::Wait | Self::Sojourn | Self::Interdeparture
        )
    }

    /// Whether it describes a source and not a queue.
    pub fn of_source(self) -> bool {
        matches!(self, Self::Interarrival | Self::Arrivals)
    }

    pub(crate) fn name(self) -> &'static str {
        name_in(Self::NAMED, &self)
    }
}

impl fmt::Display for DistributionKind {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.name())
    }
}

impl FromStr for DistributionKind {
    type Err = UnknownName;

    fn from_str(name: &str) -> Result<Self, UnknownName> {
        value_in(Self::NAMED, name).ok_or_else(|| UnknownName::new("distribution", name))
    }
}

/// Text that names no metric, distribution or percentage.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("`{text}` is not a {expected}")]
pub struct UnknownName {
    expected: &'static str,
    text: String,
}

impl UnknownName {
    fn new(expected: &'static str, text: &str) -> Self {
        Self {
            expected,
            text: text.to_owned(),
        }
    }
}

fn name_in<T: PartialEq>(table: &[(&'static str, T)], value: &T) -> &'static str {
    table
        .iter()
        .find(|(_, entry)| entry == value)
        .map_or("", |(name, _)| name)
}

fn value_in<T: Copy>(table: &[(&str, T)], name: &str) -> Option<T> {
    table
        .iter()
        .find(|(entry, _)| *entry == name)
        .map(|&(_, value)| value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_survive_a_round_trip() {
        let percentiles = [
            "wait_p99",
            "sojourn_p99_9",
            "length_p0_05",
            "wait_p100",
            "wait_p99_90",
        ];
        for name in Metric::NAMED
            .iter()
            .map(|(name, _)| *name)
            .chain(percentiles)
        {
            assert_eq!(name.parse::<Metric>().unwrap().to_string(), name);
        }
    }

    #[test]
    fn malformed_percentiles_are_refused() {
        for name in [
            "wait_p",
            "wait_p101",
            "wait_p999",
            "wait_p99_",
            "wait_p_5",
            "loss_p5",
            "wait_p+5",
        ] {
            assert!(name.parse::<Metric>().is_err(), "{name}");
        }
    }

    #[test]
    fn the_complement_of_a_high_percentage_is_exact() {
        assert_eq!(
            "99.9999999999".parse::<Percentage>().unwrap().complement(),
            1e-12
        );
    }
}
