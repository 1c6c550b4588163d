//! Parameters: the names that expressions use, which are also the first columns of every table.

use std::collections::HashMap;
use std::ops::BitOr;

use super::diagnostics::{Diagnostic, suggestion};
use super::expression::{Expression, KEYWORDS, Scope, Symbol};

#[derive(Clone, Debug)]
pub(crate) struct Column {
    pub name: String,
    pub kind: ColumnKind,
    /// Followed through derived parameters.
    pub dependence: Dependence,
}

/// A point holds every value as an `f64`; this says how to show it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum ColumnKind {
    Integer,
    Float,
    /// The value is a position in this list.
    Label(Vec<String>),
}

/// What a value varies with: a set of grid axes, and perhaps the searched parameter.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Dependence(u64);

impl Dependence {
    pub const NONE: Self = Self(0);
    pub const SEARCH: Self = Self(1 << 63);
    /// Marks what rests on a mistake, so that it is not checked as if it were a constant.
    pub(super) const BROKEN: Self = Self(1 << 62);

    pub fn axis(axis: usize) -> Self {
        Self(1 << axis)
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub fn has_axis(self, axis: usize) -> bool {
        self.overlaps(Self::axis(axis))
    }
}

impl BitOr for Dependence {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl FromIterator<Self> for Dependence {
    fn from_iter<I: IntoIterator<Item = Self>>(parts: I) -> Self {
        parts.into_iter().fold(Self::NONE, Self::bitor)
    }
}

/// The columns, by name.
#[derive(Debug, Default)]
pub(super) struct Names {
    pub columns: Vec<Column>,
    positions: HashMap<String, usize>,
    /// What an unknown name stands for once a table of cases, which may have defined it, was unreadable.
    unreadable: Option<usize>,
}

impl Names {
    pub fn add(&mut self, name: &str, kind: ColumnKind) {
        self.positions.insert(name.to_owned(), self.columns.len());
        self.columns.push(Column {
            name: name.to_owned(),
            kind,
            dependence: Dependence::NONE,
        });
    }

    /// Adds one column in place of any number whose names could not be read.
    pub fn add_unreadable(&mut self) {
        self.unreadable = Some(self.columns.len());
        self.add("", ColumnKind::Float);
    }

    pub fn position(&self, name: &str) -> Option<usize> {
        self.positions.get(name).copied()
    }

    /// As `position`, but excusing a name that an unreadable table may have defined.
    pub fn find(&self, name: &str) -> Option<usize> {
        self.position(name).or(self.unreadable)
    }

    pub fn all(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|column| column.name.as_str())
    }

    pub fn dependence(&self, expression: &Expression) -> Dependence {
        expression
            .variables()
            .filter_map(|position| self.columns.get(position))
            .map(|column| column.dependence)
            .collect()
    }

    pub fn symbol(&self, name: &str) -> Result<Symbol<'_>, Diagnostic> {
        let Some(position) = self.find(name).filter(|_| name != "inf") else {
            let unusable = self.all().find(|known| {
                known
                    .strip_prefix(name)
                    .is_some_and(|rest| rest.starts_with(['-', ' ']))
            });
            let help = match unusable {
                Some(known) => Some(format!(
                    "to be used in an expression, `{known}` needs a name of letters, digits and `_`"
                )),
                None => suggestion(name, self.all()),
            };
            let help = help.unwrap_or_else(|| "define it in [params] or [grid]".to_owned());
            return Err(Diagnostic::unplaced(format!("unknown name `{name}`")).help(help));
        };
        Ok(match &self.columns[position].kind {
            ColumnKind::Label(labels) => Symbol::Label(position, labels),
            _ => Symbol::Number(position),
        })
    }
}

impl Scope for &Names {
    fn look_up(&mut self, name: &str) -> Result<Symbol<'_>, Diagnostic> {
        self.symbol(name)
    }
}

/// Why `name` cannot name a parameter, if it cannot.
pub(super) fn objection_to(name: &str) -> Option<String> {
    if name.trim().is_empty() || name.contains(char::is_control) {
        Some("a parameter's name cannot be blank or hold control characters".to_owned())
    } else if KEYWORDS.contains(&name) {
        Some(format!(
            "`{name}` is a word of the expression language, so it cannot name a parameter"
        ))
    } else if is_reserved(name) {
        Some(format!(
            "`{name}` is reserved for a column of the results, so it cannot name a parameter"
        ))
    } else {
        None
    }
}

/// This list is closed, so that no file ever stops working: do not add a new metric to it.
fn is_reserved(name: &str) -> bool {
    const LAYOUT: &str = "point queue stream source node method status message distribution value probability \
        arrival_rate gap_m1 gap_m2 gap_m3 gap_m4 gap_scv gap_lag1 fit_p12 fit_p21 fit_rate1 fit_rate2 fit_error";
    const METRICS: &str = "offered throughput loss utilization mean_length var_length mean_wait mean_sojourn \
        mean_busy_period mean_idle_period mean_busy_cells \
        departure_m1 departure_m2 departure_m3 departure_m4 departure_scv departure_lag1";
    let metric = name.strip_suffix("_ci95").unwrap_or(name);
    let is_percentage = |digits: &str| {
        digits
            .splitn(2, '_')
            .all(|part| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit()))
    };
    LAYOUT.split(' ').any(|reserved| reserved == name)
        || METRICS.split(' ').any(|reserved| reserved == metric)
        || ["length_p", "wait_p", "sojourn_p"]
            .iter()
            .filter_map(|start| metric.strip_prefix(start))
            .any(is_percentage)
}
