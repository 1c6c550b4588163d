//! The simulator against the values of a separate brute-force solver, and against published ones.

use super::*;
use crate::queueing::ModelError;

type Built = Result<(), ModelError>;

/// `expected` has `name=value` pairs for the whole queue, and then for each stream.
#[track_caller]
fn assert_agrees(queue: Queue, expected: &[&str]) {
    let pairs = |line: &str| -> Vec<(Metric, f64)> {
        let pairs = line.split(' ').map(|pair| pair.split_once('=').unwrap());
        pairs
            .map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap()))
            .collect()
    };
    let metrics = expected
        .iter()
        .flat_map(|line| pairs(line))
        .map(|(metric, _)| metric);
    let solution = simulate(&(&queue).into(), &Request::new(metrics), &settings(30_000)).unwrap();
    for (figures, line) in [solution.whole()]
        .into_iter()
        .chain(solution.streams())
        .zip(expected)
    {
        for (metric, truth) in pairs(line) {
            assert_near(figures, metric, truth);
        }
    }
}

fn table(values: [u64; 2], first: f64) -> Distribution {
    Distribution::table(&values, &[first, 1.0 - first]).unwrap()
}

fn bursty() -> Source {
    Source::mmbp(&[[0.9, 0.1], [0.05, 0.95]], &[0.6, 0.1]).unwrap()
}

fn two_streams(service: Distribution, capacity: u64) -> Result<Queue, ModelError> {
    let batches = bernoulli(0.15).with_batch(table([1, 3], 0.7))?;
    Queue::new([bursty(), batches], service)?.with_capacity(capacity)
}

fn radio() -> Source {
    let counts = [vec![0.0, 0.3, 0.3, 0.4], vec![0.8, 0.2]];
    Source::mmbp_with_counts(&[[0.8, 0.2], [0.3, 0.7]], &counts).unwrap()
}

#[test]
fn channels() -> Built {
    let fading = two_streams(geometric(0.7), 6)?
        .with_channel(radio())
        .with_admission(Admission::DropWeights(vec![1.0, 3.0]))?;
    assert_agrees(
        fading.with_order(Order::ArrivalFirst),
        &[
            "loss=0.0818579 mean_wait=2.18382 carried_load=0.49594 length_over_4=0.0962197 mean_age=5.08657",
            "loss=0.0703153 mean_wait=2.05854 mean_age=7.88885",
            "loss=0.0946829 mean_wait=2.32676 mean_age=8.92867",
        ],
    );
    let modulated = Source::mmpp(&[[0.7, 0.3], [0.1, 0.9]], &[1.2, 0.2])?;
    assert_agrees(
        Queue::new([modulated], fixed(1))?.with_channel(radio()),
        &["mean_wait=1.94482 carried_load=0.335821 length_over_4=0.0781092 mean_age=4.87233"],
    );
    let radio = Source::mmbp(&[[0.6, 0.4], [0.4, 0.6]], &[1.0, 0.0])?;
    assert_agrees(
        Queue::new([bernoulli(1.0 / 3.0)], fixed(1))?.with_channel(radio),
        &["mean_age=6.03571"],
    );
    let wide = Queue::new([Source::poisson(9.0)?], fixed(1))?.with_opportunities(10)?;
    assert_agrees(wide, &["mean_length=12.101238 carried_load=0.9"]);
    Ok(())
}

#[test]
fn the_clock() -> Built {
    let gate = Queue::new([bursty()], fixed(2))?
        .with_channel(periodic(12, 5, 9))
        .with_capacity(6)?;
    assert_agrees(
        gate.with_order(Order::ArrivalFirst),
        &[
            "loss=0.296397 mean_wait=14.9101 carried_load=0.900612 length_over_4=0.368808 mean_age=20.116 age_over_25=0.296553",
        ],
    );
    let frame = Source::periodic_with_counts(&[0, 2, 1, 0])?;
    let shared = Queue::new([Source::periodic(6, 1, 1, 2)?, bernoulli(0.1)], fixed(1))?
        .with_channel(frame)
        .with_capacity(7)?;
    assert_agrees(
        shared.with_admission(Admission::Listed)?,
        &[
            "mean_wait=1.30574 carried_load=0.577778 mean_age=3.57461",
            "mean_wait=1.2812 mean_age=4.00625",
            "mean_wait=1.38752 mean_age=11.203",
        ],
    );
    // The fixed-cycle traffic light of [van Leeuwaarden 2006]: 2.7245 + 1 + 0.3 / 1.4.
    let light = Queue::new([Source::poisson(0.3)?], fixed(1))?.with_channel(periodic(10, 5, 0));
    assert_agrees(light, &["mean_sojourn=3.9388"]);
    Ok(())
}

#[test]
fn servers() -> Built {
    assert_agrees(
        two_streams(geometric(0.2), 9)?.with_servers(3)?,
        &[
            "loss=0.090099 mean_wait=3.70627 carried_load=0.768361 length_over_4=0.405085",
            "loss=0.0825841 mean_wait=3.89967",
            "loss=0.098449 mean_wait=3.4876",
        ],
    );
    assert_agrees(
        two_streams(fixed(3), 7)?
            .with_servers(2)?
            .with_order(Order::ArrivalFirst),
        &["loss=0.0679698 mean_wait=2.28083 carried_load=0.708343 length_over_4=0.197315"],
    );
    Ok(())
}

#[test]
fn drops() -> Built {
    let rules = [DropRule::never(), DropRule::threshold(6)];
    assert_agrees(
        two_streams(fixed(2), 10)?.with_drops(rules)?,
        &[
            "loss=0.14342 mean_wait=6.49503 carried_load=0.868001 length_over_4=0.386355 mean_age=8.92951",
            "loss=0.0117971 mean_wait=7.65882 mean_age=11.7177",
            "loss=0.289669 mean_wait=4.6961 mean_age=14.9705",
        ],
    );
    let early = DropRule::from_chances((0..12).map(|found| f64::from(found - 3).max(0.0) / 10.0))?;
    assert_agrees(
        two_streams(geometric(0.6), 12)?
            .with_drop(early)?
            .with_order(Order::ArrivalFirst),
        &[
            "loss=0.107265 mean_wait=3.88426 carried_load=0.753865 length_over_4=0.204111 mean_age=6.37779",
            "loss=0.110321 mean_wait=3.90491 mean_age=9.38761",
            "loss=0.103869 mean_wait=3.86147 mean_age=10.0505",
        ],
    );
    Ok(())
}

#[test]
fn disciplines() -> Built {
    let head = two_streams(fixed(1), 6)?
        .with_channel(radio())
        .with_services([fixed(2), geometric(0.5)])?;
    assert_agrees(
        head.with_discipline(Discipline::Priority),
        &[
            "loss=0.120982 mean_sojourn=5.33225 wait_over_3=0.328777",
            "loss=0.110788 mean_sojourn=3.52196 wait_over_3=0.185302 mean_age=8.11623",
            "loss=0.132309 mean_sojourn=7.39357 wait_over_3=0.492147 mean_age=12.2681",
        ],
    );
    let resume = two_streams(fixed(1), 8)?
        .with_order(Order::ArrivalFirst)
        .with_services([geometric(0.6), table([1, 3], 0.5)])?;
    assert_agrees(
        resume.with_discipline(Discipline::Preemptive),
        &[
            "loss=0.101683 mean_sojourn=7.28949 wait_over_3=0.369884",
            "loss=0.0862147 mean_sojourn=2.60408 wait_over_3=0.0854683 mean_age=6.88879",
            "loss=0.11887 mean_sojourn=12.6884 wait_over_3=0.697612 mean_age=16.2775",
        ],
    );
    let pair = two_streams(geometric(0.3), 7)?.with_servers(2)?;
    assert_agrees(
        pair.clone().with_discipline(Discipline::Priority),
        &[
            "loss=0.109452 mean_sojourn=6.72671 wait_over_3=0.295345",
            "loss=0.0985654 mean_sojourn=4.70191 wait_over_3=0.133607",
            "loss=0.121549 mean_sojourn=9.03536 wait_over_3=0.479756",
        ],
    );
    assert_agrees(
        pair.with_discipline(Discipline::Preemptive),
        &[
            "loss=0.109452 mean_sojourn=6.72671 wait_over_3=0.258639",
            "loss=0.0985654 mean_sojourn=3.99621 wait_over_3=0.0647079",
            "loss=0.121549 mean_sojourn=9.83999 wait_over_3=0.479756",
        ],
    );
    Ok(())
}

#[test]
fn a_service_for_each_input() -> Built {
    let slow = Source::mmbp(&[[0.8, 0.2], [0.1, 0.9]], &[0.15, 0.02])?;
    let queue = Queue::new([bernoulli(0.1), slow], fixed(1))?
        .with_services([fixed(1), table([2, 9], 0.7)])?;
    assert_agrees(
        queue.with_admission(Admission::Listed)?,
        &[
            "utilization=0.359667 mean_length=0.605105",
            "mean_wait=1.32415",
            "mean_wait=1.78459",
        ],
    );
    Ok(())
}
