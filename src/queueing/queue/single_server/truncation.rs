//! The truncation estimate of the loss, from [Briem, Theimer and Kröner 1991], equations 30 and 31.
//!
//! The lengths after a departure are taken from the queue with no capacity, all but the highest,
//! which comes from its own balance equation.

use super::arrivals::Arrivals;
use super::epochs::{self, departing, during_service};
use super::layout::Layout;
use super::unbounded::solve_unbounded;
use super::{Order, Queue};
use crate::queueing::error::shown;
use crate::queueing::markov::{
    Cut, Matrix, Vector, add_scaled, dot, fundamental, stationary, sum_blocks, zeros,
};
use crate::queueing::traffic::check_length;
use crate::queueing::{Distribution, Law, SolveError};

pub(in crate::queueing::queue) fn loss(queue: &Queue) -> Result<Option<f64>, SolveError> {
    let refuse = |need: &str| {
        SolveError::Invalid(format!(
            "the truncation estimate needs {need}; use the exact method here"
        ))
    };
    if !queue.is_single_server() {
        return Err(refuse(
            "one server with one service, and no channel, clock, priorities or `drop`",
        ));
    }
    let places = queue
        .places()
        .ok_or_else(|| refuse("a queue with a capacity"))?;
    if queue.order() != Order::ArrivalFirst {
        return Err(refuse("`order = \"arrival-first\"`"));
    }
    let most_cells: f64 = queue
        .inputs()
        .iter()
        .map(|input| input.most_cells(Cut::NONE))
        .sum();
    if most_cells > 1.0 {
        return Err(refuse(
            "at most one arrival per slot, and the inputs can bring several",
        ));
    }
    let layout = Layout::plain(Cut::NONE);
    let arrivals = Arrivals::new(queue, &layout)?;
    if arrivals.is_silent() {
        return Ok(None);
    }
    let chain = epochs::chain(queue, &arrivals, &layout)?;
    let blocks = arrivals.first_blocks()?;
    let unbounded =
        solve_unbounded(queue, &arrivals, &chain, Cut::NONE).map_err(|error| match error {
            SolveError::Unstable { load } => {
                refuse(&format!("a load below 1, and the load is {}", shown(load)))
            }
            other => other,
        })?;

    let (service, phases, top) = (queue.service(), arrivals.phases(), places - 1);
    let during = arrivals_in_service(
        service,
        &blocks,
        Cut {
            reach: places + 1,
            ..Cut::NONE
        },
    )?;
    // `at_least[k]` holds services with `k` or more arrivals, `beyond[k]` the mean excess over `k`.
    let mut at_least = during.clone();
    at_least.push(Matrix::zeros(phases, phases));
    let mut beyond = vec![zeros(phases); at_least.len()];
    for cells in (0..during.len()).rev() {
        let more = at_least[cells + 1].clone();
        at_least[cells].add(&more);
        beyond[cells] = more.row_sums();
        let further = beyond[cells + 1].clone();
        add_scaled(&mut beyond[cells], 1.0, &further);
    }

    let opening = &arrivals.idle_visits(&blocks[0]).times(&blocks[1]);
    let (mut total, mut lost, mut inflow) = (0.0, 0.0, zeros(phases));
    let mut account = |left: usize, departures: &[f64]| {
        // The next service starts with the cells left behind, or with the one that ends the idle spell.
        let starting = if left == 0 {
            opening.left(departures)
        } else {
            Vector::from_slice(departures)
        };
        let room = (places - left.max(1)).min(during.len());
        total += departures.iter().sum::<f64>();
        lost += dot(&starting, &beyond[room]);
        at_least[room].left(&starting)
    };
    if top == 0 {
        let emptying = stationary(&opening.times(&sum_blocks(phases, &during)));
        account(
            0,
            &emptying.ok_or_else(|| SolveError::several_classes("the queue has"))?,
        );
    } else {
        let levels = unbounded.levels(&chain, 0.0, top)?;
        for (left, vector) in levels.iter() {
            add_scaled(
                &mut inflow,
                1.0,
                &account(left, &departing(service, vector)),
            );
        }
        let staying = fundamental(&at_least[1], &during[0].row_sums());
        if staying.trapped {
            return Err(SolveError::Failed(
                "the truncation estimate needs services in which no cell arrives, and from some \
                 phase these are too rare for a float; use the exact method here"
                    .to_owned(),
            ));
        }
        account(top, &staying.visits.left(&inflow));
    }
    Ok(Some(lost / (total + lost)))
}

/// The blocks by number of single arrivals in one service, as far as `cut` says that they matter.
fn arrivals_in_service(
    service: &Distribution,
    slot: &[Matrix],
    cut: Cut,
) -> Result<Vec<Matrix>, SolveError> {
    let (initial, transitions, exit) = match service.law() {
        Law::Table(entries) => {
            return Ok(during_service(entries, 0, slot, &Layout::plain(Cut::NONE)));
        }
        Law::PhaseType {
            initial,
            transitions,
            exit,
        } => (initial, transitions, exit),
    };
    let (phases, ending) = (slot[0].rows(), Matrix::from_rows(&[exit]).transposed());
    let [stay, arrive] = [0, 1].map(|cells| transitions.kronecker(&slot[cells]));
    let [end_silent, end_arriving] = [0, 1].map(|cells| ending.kronecker(&slot[cells]));
    let mut leaving = arrive.row_sums();
    leaving
        .iter_mut()
        .enumerate()
        .for_each(|(state, chance)| *chance += exit[state / phases]);
    let visits = fundamental(&stay, &leaving).visits;

    let mut entering = Matrix::from_rows(&[initial]).kronecker(&Matrix::identity(phases));
    let (mut blocks, mut negligible) = (vec![Matrix::zeros(phases, phases)], cut.floor);
    loop {
        // The least of the rows decides what is negligible, the greatest when to stop.
        let left = entering.row_sums();
        if blocks.len() == cut.reach {
            negligible = cut.negligible_beside(
                left.iter()
                    .copied()
                    .filter(|&weight| weight > 0.0)
                    .fold(1.0, f64::min),
            );
        }
        if left.iter().all(|&weight| weight < negligible) {
            return Ok(blocks);
        }
        check_length(blocks.len() * (phases * phases + 20))?;
        let (present, last) = (entering.times(&visits), blocks.len() - 1);
        blocks[last].add_product(&present, &end_silent);
        blocks.push(present.times(&end_arriving));
        entering = present.times(&arrive);
    }
}
