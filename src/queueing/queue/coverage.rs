//! What exact analysis covers, and which way it finds each output.

use super::{Discipline, HIGHEST_STABLE_LOAD, Queue, general};
use crate::queueing::{DistributionKind, Metric, Request, SolveError, Source};

/// One thing that can be asked for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Output {
    Metric(Metric),
    Distribution(DistributionKind),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Route {
    SingleServer,
    /// The general engine, with the cells of every class in its state.
    Counts,
    /// The general engine, on the work ahead of a cell.
    Work,
    /// It is the same under first come, first served.
    InOrder,
    Decay,
    /// It has no value.
    Null,
}

impl Output {
    pub(super) fn all(request: &Request) -> impl Iterator<Item = Self> {
        let distributions = request
            .distributions()
            .iter()
            .map(|&kind| Self::Distribution(kind));
        request
            .metrics()
            .iter()
            .map(|&metric| Self::Metric(metric))
            .chain(distributions)
    }

    pub(super) fn is_greatest(self) -> bool {
        matches!(self, Self::Metric(metric) if metric.is_greatest())
    }

    fn is_of_age(self) -> bool {
        match self {
            Self::Metric(metric) => metric.is_of_age(),
            Self::Distribution(kind) => kind == DistributionKind::Age,
        }
    }

    pub(super) fn is_of_departures(self) -> bool {
        match self {
            Self::Metric(metric) => metric.is_of_departures(),
            Self::Distribution(kind) => kind == DistributionKind::Interdeparture,
        }
    }

    /// Whether it needs more of the length than its mean and whether it is 0.
    fn is_of_length(self) -> bool {
        use DistributionKind::{Length, LengthAfterDeparture, LengthAtArrival};
        match self {
            Self::Metric(metric) => {
                metric == Metric::VarLength || metric.read_from() == Some(Length)
            }
            Self::Distribution(kind) => {
                matches!(kind, Length | LengthAtArrival | LengthAfterDeparture)
            }
        }
    }

    /// Whether it depends on which cell is served, and not only on how many are.
    fn depends_on_order(self) -> bool {
        use DistributionKind::{Sojourn, Wait};
        self.is_of_age()
            || match self {
                Self::Metric(Metric::MeanLength | Metric::MeanWait | Metric::MeanSojourn) => true,
                Self::Metric(metric) => matches!(metric.read_from(), Some(Wait | Sojourn)),
                Self::Distribution(kind) => matches!(kind, Wait | Sojourn),
            }
    }
}

impl Queue {
    /// Whether exact analysis takes this queue on: it is of a kind that is covered, and within the limits.
    pub(crate) fn check_exact(&self) -> Result<(), SolveError> {
        if self.is_single_server() {
            return Ok(());
        }
        let refuse = |what: &str| {
            Err(SolveError::Invalid(format!(
                "{what}; use the method `simulation`"
            )))
        };
        if self.steps_per_slot()? == 0.0 {
            let message =
                "the channel never offers an opportunity, so no cell would leave; give it some";
            return Err(SolveError::Invalid(message.to_owned()));
        }
        let service = self.parameters().service.common();
        if self.is_fcfs() && service.is_none() {
            if self.capacity().is_some() {
                return refuse(
                    "`exact` does not cover first come, first served with a service for each input and a capacity, since the \
                     order of the waiting cells is then part of the state",
                );
            }
            if self.servers() > 1 || self.opportunities() != Some(1) {
                return refuse(
                    "`exact` covers first come, first served with a service for each input only with one server and no channel",
                );
            }
        }
        if !self.is_fcfs()
            && self.servers() > 1
            && service.is_none_or(|service| service.law().stages() > 1)
        {
            return refuse(
                "`exact` covers priorities with several servers only if all inputs have the same geometric service",
            );
        }
        general::check_size(self.restated().as_ref().unwrap_or(self))
    }

    /// The queue as the general engine should see it, if it has sparse phases that only that engine,
    /// or only this form, makes use of.
    pub(super) fn restated(&self) -> Option<Self> {
        let has_layers = || self.is_single_server() && general::has_layers(self);
        let restated = general::on_clock(self).or_else(|| has_layers().then(|| self.clone()))?;
        general::check_size(&restated).ok()?;
        // The choice must not depend on what is asked for, or one more metric would change the others.
        let request = Request::default();
        let is_cheaper =
            || general::size(&restated).flops < self.single_server_size(&request, 0.0).flops;
        (!self.is_single_server() || is_cheaper()).then_some(restated)
    }

    pub(super) fn check_stable(&self) -> Result<(), SolveError> {
        match self.load()? {
            load if self.capacity().is_none() && load > HIGHEST_STABLE_LOAD => {
                Err(SolveError::Unstable { load })
            }
            _ => Ok(()),
        }
    }

    /// Whether the number of cells behaves as under first come, first served.
    pub(super) fn is_order_blind(&self) -> bool {
        let resumes = !self.is_fcfs() && self.discipline() == Discipline::Preemptive;
        (self.parameters().service.common())
            .is_some_and(|service| !resumes || service.law().stages() == 1)
    }

    /// Whether a cell may have to wait for the service of one of a lower class.
    pub(super) fn lets_lower_classes_block(&self) -> bool {
        let is_one_step = self
            .parameters()
            .service
            .common()
            .and_then(|service| service.constant())
            == Some(1);
        !self.is_fcfs() && self.discipline() == Discipline::Priority && !is_one_step
    }

    /// Whether the solver of a single server is the one for `output`. If the queue `is_restated`, it
    /// keeps only what no other gives.
    pub(super) fn suits_single_server(&self, output: Output, is_restated: bool) -> bool {
        if !self.is_single_server() {
            return false;
        }
        if is_restated {
            return output.is_of_departures() && self.has_stream_departures();
        }
        // Its lists of Poisson counts end where a float does, which a greatest value would show.
        let is_cut_short = output.is_greatest()
            && self
                .inputs()
                .iter()
                .any(|input| input.poisson_rates().is_some());
        !(output.is_of_age() || output == Output::Metric(Metric::LengthDecay) || is_cut_short)
    }

    /// Whether a single server has the departures of some stream among others.
    fn has_stream_departures(&self) -> bool {
        self.inputs().len() > 1
            && self.service().constant().is_some()
            && self.inputs().iter().any(Source::has_single_arrivals)
    }

    /// The way through the general engine.
    pub(super) fn route(&self, output: Output, request: &Request) -> Result<Route, SolveError> {
        let (is_one_class, is_unbounded) = (
            self.is_fcfs() && self.is_order_blind(),
            self.capacity().is_none(),
        );
        let needs_counts = output.is_of_length() || output.is_of_departures();
        let route = match output {
            Output::Metric(Metric::LengthDecay) if is_one_class => Route::Decay,
            Output::Metric(Metric::LengthDecay) => Route::Null,
            _ if output.is_of_age() && self.servers() > 1 => Route::Null,
            _ if is_one_class => Route::Counts,
            _ if self.is_fcfs() && needs_counts => Route::Null,
            _ if self.is_order_blind() && !Output::all(request).any(Output::depends_on_order) => {
                Route::InOrder
            }
            _ if !is_unbounded => Route::Counts,
            _ if needs_counts && self.is_order_blind() => Route::InOrder,
            _ if needs_counts || (output.is_of_age() && self.lets_lower_classes_block()) => {
                Route::Counts
            }
            _ => Route::Work,
        };
        let has_no_greatest = route == Route::Counts
            && output.is_greatest()
            && is_unbounded
            && !general::is_bounded(self, self.inputs().len())?;
        Ok(if has_no_greatest { Route::Null } else { route })
    }

    /// Why some of what `request` asks for is null, though it has a meaning.
    pub(super) fn gaps_in_coverage(
        &self,
        request: &Request,
        is_restated: bool,
    ) -> Result<Vec<String>, SolveError> {
        let asks = |test: &dyn Fn(Output) -> bool| Output::all(request).any(test);
        let (has_streams, mixes_services) = (
            self.inputs().len() > 1,
            self.is_fcfs() && !self.is_order_blind(),
        );
        let greatest_age = |output: Output| output.is_greatest() && output.is_of_age();
        let age_is_cut = asks(&greatest_age)
            && self.capacity().is_none()
            && self.lets_lower_classes_block()
            && self.servers() == 1;
        let reasons = [
            (
                asks(&Output::is_of_age) && self.servers() > 1,
                "age is null under `exact` with several servers, which can deliver out of order",
            ),
            (
                asks(&Output::is_of_age) && self.servers() == 1 && !self.is_fcfs(),
                "the age of the whole queue is null under `exact` with priorities, which deliver out of order, but each stream has its own",
            ),
            (
                age_is_cut && !general::is_bounded(self, self.inputs().len())?,
                "`age_p100` is null under `exact` with `priority` and a length that has no bound",
            ),
            (
                asks(&|output| output == Output::Metric(Metric::LengthDecay))
                    && !(self.is_fcfs() && self.is_order_blind()),
                "`length_decay` is null unless cells are served as they come, all with one service, and no other method has it, but for the tail itself",
            ),
            (
                mixes_services
                    && asks(&|output| output.is_of_length() || output.is_of_departures()),
                "with a service for each input, first come first served, `exact` has only the mean and the `utilization` of the length, and no departure figures",
            ),
            (
                has_streams
                    && !mixes_services
                    && !self.is_single_server()
                    && asks(&Output::is_of_departures),
                "per-stream departure figures are null under `exact` with a channel, a clock, several servers, priorities or drops",
            ),
            (
                has_streams
                    && is_restated
                    && self.is_single_server()
                    && !self.has_stream_departures()
                    && asks(&Output::is_of_departures),
                "per-stream departure figures are null under `exact` unless the service time is deterministic and the stream brings single cells",
            ),
        ];
        let given = reasons.into_iter().filter(|&(applies, _)| applies);
        Ok(given
            .map(|(_, reason)| format!("{reason}; use the method `simulation`"))
            .collect())
    }
}
