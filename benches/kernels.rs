//! The solver's kernels, each through the smallest model that reaches it.

use std::hint::black_box;

use criterion::{Criterion, criterion_group, criterion_main};
use slotlab::queueing::{
    Distribution, DistributionKind, Metric, Order, Queue, Request, Solver, Source,
};

fn slots(value: u64) -> Distribution {
    Distribution::deterministic(value).unwrap()
}

fn geometric(p: f64) -> Distribution {
    Distribution::geometric(p).unwrap()
}

/// `copies` sources of peak rate 0.25 that together bring `rate` cells a slot.
fn users(copies: u64, rate: f64, mean_on: f64) -> Source {
    let turn_on = rate / (copies as f64 * 0.25 - rate) / mean_on;
    let one = Source::ibp(1.0 - 1.0 / mean_on, 1.0 - turn_on, 0.25).unwrap();
    one.with_copies(copies).unwrap()
}

fn unbounded(source: Source, service: Distribution) -> Queue {
    Queue::new([source], service).unwrap()
}

fn finite(source: Source, service: Distribution, capacity: u64) -> Queue {
    unbounded(source, service).with_capacity(capacity).unwrap()
}

fn solves(criterion: &mut Criterion) {
    let mmbp = Source::mmbp(&[[0.9, 0.1], [0.04, 0.96]], &[0.8, 0.1]).unwrap();
    let small = Queue::new([mmbp.clone(), mmbp.clone()], slots(1))
        .unwrap()
        .with_capacity(32)
        .unwrap();
    let saturated = unbounded(Source::bernoulli(0.49995).unwrap(), geometric(0.5));
    let means = Request::default();
    let waits = Request::new([]).with_distributions([DistributionKind::Wait]);
    let cases = [
        ("4 phases, 32 places", small.clone(), &means),
        (
            "4 phases, 32 places, arrival first",
            small.with_order(Order::ArrivalFirst),
            &means,
        ),
        (
            "2 phases, a million places",
            finite(mmbp, geometric(0.3001), 1_000_000),
            &means,
        ),
        (
            "51 phases, 500 places",
            finite(users(50, 0.8, 50.0), slots(1), 500),
            &means,
        ),
        (
            "21 phases, 2-slot service",
            finite(users(20, 0.4, 50.0), slots(2), 200),
            &means,
        ),
        (
            "G by iteration, 31 phases",
            unbounded(users(30, 0.7, 10.0), geometric(0.9)),
            &means,
        ),
        (
            "G by doubling, 6 phases",
            unbounded(users(5, 0.9999, 1e6), slots(1)),
            &means,
        ),
        ("waits at load 0.9999", saturated, &waits),
    ];
    for (name, queue, request) in cases {
        criterion.bench_function(name, |bencher| {
            bencher.iter(|| Solver::new().solve(black_box(&queue), request).unwrap())
        });
    }
}

fn loss_curve(criterion: &mut Criterion) {
    let (queue, request) = (
        unbounded(users(20, 0.9, 50.0), slots(1)),
        Request::new([Metric::Loss]),
    );
    criterion.bench_function("21 phases, every capacity to 2,000", |bencher| {
        bencher.iter(|| {
            let mut solver = Solver::new();
            for capacity in 1..=2000 {
                black_box(
                    solver
                        .solve(&queue.clone().with_capacity(capacity).unwrap(), &request)
                        .unwrap(),
                );
            }
        });
    });
}

/// The machine's rate on large matrix products, and the wide kernel's. An element is one operation.
fn matrix_product(criterion: &mut Criterion) {
    const SIZE: usize = 384;
    let factor =
        faer::Mat::<f64>::from_fn(SIZE, SIZE, |row, column| 1.0 / (1 + row + column) as f64);
    let mut group = criterion.benchmark_group("matrix product");
    group.throughput(criterion::Throughput::Elements(2 * SIZE.pow(3) as u64));
    group.bench_function("384 x 384", |bencher| {
        bencher.iter(|| black_box(&factor) * &factor)
    });

    // What faer calls on ARM, and on x86 without AVX2. Far below the rate above, it is not optimised.
    let mut product = faer::Mat::<f64>::zeros(SIZE, SIZE);
    group.bench_function("384 x 384, portable", |bencher| {
        let (from, stride) = (factor.as_ptr(), factor.col_stride());
        // SAFETY: both matrices are SIZE x SIZE and column-major, with these strides, and do not overlap.
        bencher.iter(|| unsafe {
            gemm::gemm(
                SIZE,
                SIZE,
                SIZE,
                product.as_ptr_mut(),
                product.col_stride(),
                1,
                false,
                black_box(from),
                stride,
                1,
                from,
                stride,
                1,
                0.0,
                1.0,
                false,
                false,
                false,
                gemm::Parallelism::None,
            )
        })
    });

    // No phase or jump is rare here, and the phases mix too slowly for the blocks to converge. A level
    // then takes ten products: 3.3 to carry the stride's matrices, 0.8 for the block that stays, 2 for
    // its inverse and R, and 3.7 for the far blocks.
    let row = |from| Vec::from_iter((0..51).map(|to| if to == from { 0.9995 } else { 1e-5 }));
    let rates = Vec::from_iter((0..51).map(|phase| 0.02 + 0.0016 * f64::from(phase)));
    let batch = Distribution::table(&Vec::from_iter(1..=25), &[0.04; 25]).unwrap();
    let source = Source::mmbp(&Vec::from_iter((0..51).map(row)), &rates).unwrap();
    let (queue, request) = (
        finite(source.with_batch(batch).unwrap(), slots(1), 500),
        Request::new([Metric::Loss]),
    );
    group.throughput(criterion::Throughput::Elements(500 * 10 * 2 * 51u64.pow(3)));
    group.bench_function("whole solve, 51 phases", |bencher| {
        bencher.iter(|| Solver::new().solve(black_box(&queue), &request).unwrap())
    });
    group.finish();
}

criterion_group! {
    name = kernels;
    config = Criterion::default()
        .sample_size(10)
        .warm_up_time(std::time::Duration::from_millis(500))
        .measurement_time(std::time::Duration::from_secs(2));
    targets = solves, loss_curve, matrix_product
}
criterion_main!(kernels);
