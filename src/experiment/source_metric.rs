//! The columns of the table of sources that hold numbers.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SourceMetric {
    ArrivalRate,
    GapM1,
    GapM2,
    GapM3,
    GapM4,
    GapScv,
    GapLag1,
    FitP12,
    FitP21,
    FitRate1,
    FitRate2,
    FitError,
}

impl SourceMetric {
    /// In the order of the columns.
    pub const NAMED: [(&str, Self); 12] = [
        ("arrival_rate", Self::ArrivalRate),
        ("gap_m1", Self::GapM1),
        ("gap_m2", Self::GapM2),
        ("gap_m3", Self::GapM3),
        ("gap_m4", Self::GapM4),
        ("gap_scv", Self::GapScv),
        ("gap_lag1", Self::GapLag1),
        ("fit_p12", Self::FitP12),
        ("fit_p21", Self::FitP21),
        ("fit_rate1", Self::FitRate1),
        ("fit_rate2", Self::FitRate2),
        ("fit_error", Self::FitError),
    ];

    /// Those that a trace has of its own, beside those of its fit.
    pub const OF_GAPS: [Self; 6] = [
        Self::GapM1,
        Self::GapM2,
        Self::GapM3,
        Self::GapM4,
        Self::GapScv,
        Self::GapLag1,
    ];

    pub fn name(self) -> &'static str {
        Self::NAMED[self as usize].0
    }

    /// Of the column for a trace's own value.
    pub fn measured_name(self) -> String {
        format!("measured_{}", self.name())
    }

    pub(super) fn names() -> [&'static str; 12] {
        Self::NAMED.map(|(name, _)| name)
    }
}
