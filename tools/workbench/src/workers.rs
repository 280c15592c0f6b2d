//! Doing independent jobs, at the same time if the caller has threads.

use std::sync::Mutex;

pub trait Workers: Sync {
    /// Calls `job` once with each number below `count`, in any order.
    fn for_each(&self, count: usize, job: &(dyn Fn(usize) + Sync));
}

/// Does the jobs one after the other.
pub struct InTurn;

impl Workers for InTurn {
    fn for_each(&self, count: usize, job: &(dyn Fn(usize) + Sync)) {
        (0..count).for_each(job);
    }
}

/// The result of `job` for each item, in the order of the items.
pub fn map<I: Sync, T: Send>(workers: &dyn Workers, items: &[I], job: impl Fn(&I) -> T + Sync) -> Vec<T> {
    let results: Vec<_> = items.iter().map(|_| Mutex::new(None)).collect();
    workers.for_each(items.len(), &|index| {
        let result = job(&items[index]);
        results[index].lock().into_iter().zip([result]).for_each(|(mut slot, result)| *slot = Some(result));
    });
    results.into_iter().filter_map(|slot| slot.into_inner().ok()?).collect()
}
