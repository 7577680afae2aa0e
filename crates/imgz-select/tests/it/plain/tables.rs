use super::Bits;

/// For every table number up to 127, each symbol's frequency and then the escape's.
pub fn read(bits: &mut Bits<'_>) -> Vec<Vec<u32>> {
    let (first, last) = (bits.u(7) as usize, bits.u(7) as usize);
    let (mut symbols, mut detail, mut tables) = (1, 1, Vec::<Vec<u32>>::new());
    for number in first..=last {
        if number > first && !bits.flag() {
            tables.push(tables[tables.len() - 1].clone());
            continue;
        }
        symbols += bits.se(2);
        detail += bits.se(0);
        let (lines, mut slope, mut levels) = (detail.min(symbols - 1), 0, vec![0]);
        for _ in 0..=lines {
            slope += bits.se(2);
            let step = [4, 2, 1][usize::from(detail > 3) + usize::from(detail > 7)];
            levels.push(levels[levels.len() - 1] - slope * step);
        }
        let knot = |i: i32| i + (symbols - 1 - lines) * i * i / (lines * lines);
        let mut logs = Vec::new();
        for (line, level) in (0..lines).zip(levels.windows(2)) {
            let distance = knot(line + 1) - knot(line);
            logs.extend(
                (0..distance)
                    .map(|along| 32 * level[0] + along * (32 * (level[1] - level[0]) / distance)),
            );
        }
        logs.extend(levels[lines as usize..].iter().map(|level| 32 * level));
        tables.push(share_out(&logs));
    }
    (0..128).map(|number: usize| tables[number.clamp(first, last) - first].clone()).collect()
}

fn share_out(logs: &[i32]) -> Vec<u32> {
    let weight = |log: &i32| {
        let (octave, t) = ((log + 3584) >> 8, i64::from((log + 3584) & 255));
        (65_536 + 256 * t - ((88 * t * (256 - t)) >> 8)) << octave
    };
    let (mut slots, mut rest) = (512, logs.iter().map(weight).sum::<i64>());
    let mut frequencies = vec![0; logs.len()];
    for (symbol, weight) in logs.iter().map(weight).enumerate().rev() {
        let share = ((weight * slots + rest / 2) / rest).clamp(1, slots - symbol as i64);
        (frequencies[symbol], slots, rest) = (share as u32, slots - share, rest - weight);
    }
    frequencies
}
