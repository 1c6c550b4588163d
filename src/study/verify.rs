//! Computing a result folder again, and comparing.

use std::fs;
use std::num::NonZero;
use std::path::Path;

use super::definition::Study;
use super::error::{Error, ErrorKind};
use super::events::Progress;
use super::options::Options;
use super::runner::Runner;
use crate::cache::Cache;
use crate::execute::Sampled;
use crate::experiment::Experiment;
use crate::plan::Plan;
use crate::report::{StoredResults, Verdict};
use crate::results::Layout;

/// Computes the experiment that a result folder holds, and compares the tables, as `slotlab verify` does.
///
/// With a `sample`, only that many points are computed. The cache and the folder of `options` are not used.
pub fn verify(
    folder: impl AsRef<Path>,
    sample: Option<NonZero<u64>>,
    options: &Options,
    mut on_progress: impl FnMut(Progress),
) -> Result<Verdict, Error> {
    let stored = StoredResults::open(folder.as_ref()).map_err(Error::of_report)?;
    stored.check_data().map_err(Error::of_report)?;
    let origin = stored.experiment_path();
    let experiment = Experiment::load_stored(&origin, stored.overrides(), &|written| {
        stored.locate(written)
    });
    let study = Study {
        experiment: experiment.map_err(Error::mistakes_in)?,
        origin,
    };

    let scratch = tempfile::tempdir().map_err(|error| {
        Error::new(
            ErrorKind::Folder,
            format!("cannot make a temporary folder: {error}. Set TMPDIR"),
        )
    })?;
    let fresh = scratch.path().to_owned();
    let options = options.clone().with_folder(&fresh);
    let _tidy = options.before_exit(move || drop(fs::remove_dir_all(&fresh)));

    let mut runner = Runner::for_part(&study, &options, &mut on_progress)?;
    let sample = sample.and_then(|size| pick(&runner.plan, size.get()));
    if sample.is_none() {
        runner.check_size()?;
    }
    runner.write(Cache::temporary(), true, sample.as_deref())?;
    Ok(stored.compare(
        &Layout::new(&study.experiment),
        scratch.path(),
        sample.is_some(),
    ))
}

/// One point from each of `size` equal stretches of the grid, or `None` if that would be all of them.
/// The place within a stretch varies, so that the sample does not fall into step with an axis.
fn pick(plan: &Plan, size: u64) -> Option<Vec<Sampled>> {
    let grid = &plan.experiment.grid;
    let points = if grid.is_filtered() {
        plan.kept_indices().count() as u64
    } else {
        grid.size()
    };
    let start = |stretch: u64| (u128::from(stretch) * u128::from(points) / u128::from(size)) as u64;
    let numbers = (0..size).map(|stretch| {
        start(stretch)
            + xxhash_rust::xxh3::xxh3_64(&stretch.to_le_bytes())
                % (start(stretch + 1) - start(stretch))
    });
    let mut kept = (0..).zip(plan.kept_indices());
    let locate = |number| match grid.is_filtered() {
        true => kept
            .find(|&(at, _)| at == number)
            .map(|(_, index)| Sampled { index, number }),
        false => Some(Sampled {
            index: number,
            number,
        }),
    };
    (size < points).then(|| numbers.filter_map(locate).collect())
}
