use crate::Error;

/// Maps `items` on up to `threads` threads, and keeps their order.
pub(super) fn map<T: Sync, U: Send>(
    items: &[T],
    threads: usize,
    work: impl Fn(&T) -> U + Sync,
) -> Result<Vec<U>, Error> {
    let (mut results, work) = (Vec::with_capacity(items.len()), &work);
    imgz_jobs::scope(threads.min(items.len()).max(1), &Default::default(), |pool| {
        let mut queue = pool.queue();
        queue.set_depth(items.len());
        let sink = &mut |result| {
            results.push(result);
            Ok::<_, Error>(())
        };
        items.iter().try_for_each(|item| queue.submit(0, move |_| work(item), sink))?;
        queue.drain(sink)
    })?;
    Ok(results)
}
