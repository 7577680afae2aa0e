//! Transforms its argument, or a sample text, and restores it.

fn main() -> Result<(), imgz_bwt::BwtError> {
    let text = std::env::args().nth(1).unwrap_or("she sells sea shells on the sea shore".into());
    let mut sorted = Vec::new();
    let marker = imgz_bwt::forward(text.as_bytes(), &mut sorted)?;
    println!("{}${}", sorted[..marker].escape_ascii(), sorted[marker..].escape_ascii());

    let mut restored = vec![0; sorted.len()];
    imgz_bwt::inverse(&sorted, marker, &mut restored)?;
    println!("{}", restored.escape_ascii());
    Ok(())
}
