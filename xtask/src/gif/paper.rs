//! The three coders of Pigeon's paper, by its own measures: bits per pixel and SNR.

use std::path::PathBuf;

use anyhow::Result;

use super::quality::Clip;
use super::tools::{Tools, run_on};
use super::{COMMON, label, load};

const TOLERANCES: [u32; 6] = [0, 3, 4, 6, 10, 20];
/// LLZW bounds a string's total error, not each pixel's. Its theta is phi times this.
const THETA_PER_PHI: u32 = 2;

pub fn compare(tools: &Tools, files: &[PathBuf]) -> Result<()> {
    println!(
        "\nBits per pixel, and SNR in dB. LLZW has theta = {THETA_PER_PHI} phi. The optimiser is held to P-LLZW's size.\n"
    );
    println!("| File | phi | LLZW | G-LLZW | P-LLZW | Optimiser |\n|---|--:|--:|--:|--:|--:|");
    for file in files {
        let clip = load(file)?;
        let Some(pixels) = clip.still_pixels() else { continue };
        for phi in TOLERANCES {
            print!("| {} | {phi} |", label(file));
            let cell = |flags: String| -> Result<usize> {
                let (output, _) = run_on(&tools.ours, &format!("{COMMON} {flags}"), file)?;
                let snr = Some(clip.snr(&Clip::new(&output)?)).filter(|snr| snr.is_finite());
                print!(
                    " {:.2}, {} |",
                    8.0 * output.len() as f64 / pixels as f64,
                    snr.map_or("exact".into(), |snr| format!("{snr:.1}"))
                );
                Ok(output.len())
            };
            cell(format!("--method llzw:theta={}", THETA_PER_PHI * phi))?;
            cell(format!("--method g-llzw:phi={phi}"))?;
            let bytes = cell(format!("--method p-llzw:phi={phi}"))?;
            cell(format!("--target-size {bytes}"))?;
            println!();
        }
    }
    Ok(())
}
