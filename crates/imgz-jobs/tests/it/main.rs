//! The order of results, and the ways in which work ends early.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use imgz_jobs::{Cancel, JobError, is_cancelled, scope};

fn ignore<T>(_: T) -> Result<(), JobError> {
    Ok(())
}

#[test]
fn results_keep_their_order_through_two_queues() {
    for threads in [1, 2, 7] {
        let mut results = Vec::new();
        scope(threads, &Cancel::default(), |pool| {
            pool.set_budget(20);
            let (mut doubling, mut adding) = (pool.queue(), pool.queue());
            let last = &mut |n| ignore(()).map(|()| results.push(n));
            let first = &mut |n: usize| match n % 3 {
                0 => adding.pass(n + 1, 1, last),
                _ => adding.submit(2, move |_| n + 1, last),
            };
            (0..500).try_for_each(|n| doubling.submit(n % 7, move |_| n * 2, first))?;
            doubling.drain(first)?;
            adding.drain(last)
        })
        .unwrap();
        assert!(results.into_iter().eq((0..500).map(|n| n * 2 + 1)));
    }
}

#[test]
#[should_panic]
fn a_panic_in_a_job_is_not_a_hang() {
    scope(3, &Cancel::default(), |pool| {
        let mut queue = pool.queue();
        (0..9).for_each(|n| queue.submit(0, move |_| assert!(n != 2), &mut ignore).unwrap());
        queue.drain(&mut ignore).unwrap();
    });
}

#[test]
fn only_the_caller_is_asked_and_every_thread_stops() {
    for threads in [1, 3] {
        let (caller, asked) = (std::thread::current().id(), AtomicUsize::new(0));
        let cancel = Cancel::new(move || {
            assert_eq!(std::thread::current().id(), caller);
            asked.fetch_add(1, SeqCst) > 3
        });
        let result = scope(threads, &cancel, |pool| {
            let mut queue = pool.queue();
            let endless = |_: &mut _| scope(1, &Cancel::default(), |_| while !is_cancelled() {});
            let sink = &mut |()| -> Result<(), JobError> { panic!("a cancelled job has a result") };
            (0..4).try_for_each(|_| queue.submit(0, endless, sink))?;
            queue.drain(sink)
        });
        assert_eq!(result, Err(JobError::Cancelled));
        assert!(!is_cancelled());
    }
}

#[test]
fn a_job_that_the_system_has_no_room_for_is_an_error() {
    let cost = usize::MAX / 2;
    let result =
        scope(1, &Cancel::default(), |pool| pool.queue().submit(cost, |_| (), &mut ignore));
    assert_eq!(result, Err(JobError::OutOfMemory(cost)));
}
