use imgz_bits::{BitReader, ByteReader};
use imgz_planes::Planes;

use super::side::Side;
use super::tables;

#[rustfmt::skip]
const TAPS: [&[(isize, isize)]; 2] = [
    &[(-1,0), (1,-1), (-1,-1), (0,-2), (2,-2), (-3,0), (1,-3), (-2,-2), (-1,-3), (-3,-1), (3,-3), (-3,-3)],
    &[(0,0), (0,-1), (2,-1), (2,0), (0,1), (0,-2), (-2,0), (2,1), (2,-2), (-2,-1)],
];

/// How many planes back, where, and how much.
type Weight = (usize, isize, isize, i32);

struct Model {
    role: usize,
    references: Vec<usize>,
    octave_bits: usize,
    echo: usize,
    classes: Vec<Vec<Weight>>,
    scale_weights: [i32; 7],
    tables: Vec<Vec<u32>>,
}

fn read_model(side: &mut Side<'_>, tables: Vec<Vec<u32>>, role: usize, components: usize) -> Model {
    let references: Vec<usize> =
        (1..=(role % 4).min(2)).chain((4..8).contains(&role).then_some(components)).collect();
    let sources: Vec<_> = [0]
        .iter()
        .chain(&references)
        .map(|&back| (back, &TAPS[back.min(1)][..side.raw(4)]))
        .collect();
    let (octave_bits, echo, coarseness, class_count) =
        (side.raw(1), side.raw(2), side.raw(2), side.raw(5) + 1);
    side.begin_numbers();
    let (mut classes, mut previous) = (vec![Vec::new(); class_count], [0; 128]);
    for class in &mut classes {
        if !side.bit(63_488) {
            continue;
        }
        let mut previous = previous.iter_mut();
        for &(back, taps) in &sources {
            let mut west = if back == 0 { 256 } else { 0 };
            let places = taps
                .iter()
                .flat_map(|&(dx, dy)| [(dx - 1, dy), (dx, dy)])
                .filter(|&place| place != (-1, 0));
            for ((dx, dy), weight) in places.zip(&mut previous) {
                *weight = (side.number() + (*weight >> coarseness) / 2) << coarseness;
                class.push((back, dx, dy, *weight));
                west -= *weight;
            }
            class.push((back, -1, 0, west));
        }
    }
    Model {
        role,
        references,
        octave_bits,
        echo,
        classes,
        scale_weights: [6, 26, 4, 26, 0, 0, 0],
        tables,
    }
}

fn read_map(side: &mut Side<'_>, model: &Model, width: usize, rows: usize) -> Vec<[usize; 4]> {
    let (role, count) = (model.role, model.classes.len());
    let mut map = vec![[0; 4]; (width + 70).div_ceil(16)];
    for (block, group) in (0..map.len())
        .flat_map(|block| (0..4).map(move |group| (block, group)))
        .filter(|_| count > 1)
    {
        let lefts = if block > 0 { map[block - 1] } else { [0; 4] };
        let (left, above) =
            (lefts[group], if group > 0 { map[block][group - 1] } else { lefts[1] });
        let is_inside = |lane: usize| {
            lane < rows
                && (16 * block..16 * block + 16).any(|step| column(step, lane, width).is_some())
        };
        map[block][group] = if !(8 * group..8 * group + 8).any(is_inside)
            || side.counted(("left", [role, left, usize::from(left == above)]))
        {
            left
        } else if left != above && side.counted(("above", [role, above, 0])) {
            above
        } else {
            (0..count.next_power_of_two().ilog2()).rev().fold(0, |class, bit| {
                let with = class | 1 << bit;
                if with < count && side.counted(("class", [role, left, with])) {
                    with
                } else {
                    class
                }
            })
        };
    }
    map
}

fn column(step: usize, lane: usize, width: usize) -> Option<usize> {
    step.checked_sub(2 * lane + 4).filter(|&column| column < width)
}

/// Every plane's sample, error and mean.
struct Cells {
    planes: Vec<Vec<[i32; 3]>>,
    width: isize,
}

impl Cells {
    fn get(&self, plane: usize, x: isize, y: isize) -> [i32; 3] {
        match (x, y) {
            (_, ..0) => [0; 3],
            (..0, _) => self.get(plane, x + 1, y - 1),
            _ => self.planes[plane][(y * self.width + x.min(self.width - 1)) as usize],
        }
    }
}

/// What a lane works out before it reads.
struct Lane {
    index: usize,
    place: (isize, isize),
    prediction: i32,
    table: usize,
    shift: u32,
    echoes: [i32; 2],
    number: u32,
}

fn look(
    cells: &Cells,
    plane: usize,
    model: &Model,
    (x, y): (isize, isize),
    prediction: i32,
) -> (usize, u32, [i32; 2]) {
    let guide = model.references.first().map_or([0; 3], |back| cells.get(plane - back, x, y));
    let (west, north_east) = (cells.get(plane, x - 1, y), cells.get(plane, x + 1, y - 1));
    let sizes = [west[1], west[2], north_east[1], north_east[2], guide[1], guide[2], 8];
    let scale: i32 =
        sizes.iter().zip(model.scale_weights).map(|(size, weight)| size * weight).sum();
    let octaves = (scale.max(32) as f32).to_bits() - 32f32.to_bits();
    let level = (octaves >> (23 - model.octave_bits)) as usize;

    let base = |x, y| {
        if matches!(model.role % 4, 1 | 2) { cells.get(plane - model.role % 4, x, y)[0] } else { 0 }
    };
    let [w, n, nw] = [(x - 1, y), (x, y - 1), (x - 1, y - 1)]
        .map(|(x, y)| (cells.get(plane, x, y)[0] - base(x, y)) as i16);
    let echoes = [w, n].map(|echo| i32::from(echo.wrapping_add(base(x, y) as i16)));
    let [a, b] = echoes.map(|echo| (echo << 16).wrapping_sub(prediction << 8).wrapping_abs());
    let hinted = |hint: usize, reach: usize| {
        (8 * level + hint + 4 * usize::from(w == n)).min(level + 7 * (reach << model.octave_bits))
    };
    let table = match model.echo {
        0 => level,
        1 => hinted((a.min(b) as u32 >> 15).min(3) as usize, 6),
        _ => hinted(usize::from(w == nw) + 2 * usize::from(n == nw), 16),
    };
    (table.min(127), (octaves >> 23).saturating_sub(6).min(12), echoes)
}

struct Reader<'a> {
    states: [u32; 32],
    escapes: BitReader<'a>,
    words: ByteReader<'a>,
}

impl Reader<'_> {
    fn step(&mut self, model: &Model, lanes: &mut [Lane]) {
        for lane in lanes.iter_mut() {
            let (table, state) = (&model.tables[lane.table], &mut self.states[lane.index]);
            let (mut symbol, mut place) = (0, *state & 511);
            while place >= table[symbol] {
                (place, symbol) = (place - table[symbol], symbol + 1);
            }
            *state = table[symbol] * (*state >> 9) + place;
            lane.number = symbol as u32
                + if symbol + 1 == table.len() {
                    self.escapes.read_unsigned(3).unwrap()
                } else {
                    0
                };
            if model.echo == 2 && lane.number < 2 {
                lane.shift = 0;
            }
        }
        for is_rest in [false, true] {
            for lane in lanes.iter_mut() {
                let (count, state) = (
                    if is_rest { lane.shift.saturating_sub(6) } else { lane.shift.min(6) },
                    &mut self.states[lane.index],
                );
                (lane.number, *state) =
                    ((lane.number << count) + *state % (1 << count), *state >> count);
                if *state < 1 << 15 {
                    *state = *state << 16
                        | u32::from(u16::from_le_bytes(
                            self.words.bytes(2).unwrap().try_into().unwrap(),
                        ));
                }
            }
        }
    }
}

pub fn decode(bytes: &[u8], planes: &mut Planes) {
    let (width, height, count) = (planes.width(), planes.height(), planes.components().len());
    let role = |plane: usize| match planes.components()[plane % count].is_noise {
        true => 8,
        false => (plane % count).min(3) + if plane >= count && count <= 8 { 4 } else { 0 },
    };
    let roles: Vec<usize> = (0..count * planes.frames()).map(role).collect();
    let mut bytes = ByteReader::new(bytes);
    let mut side = Side::new(bytes.sized_bytes().unwrap());
    let (mut bits, mut models) = (BitReader::new(bytes.rest()), [const { None }; 9]);
    for &role in &roles {
        models[role]
            .get_or_insert_with(|| read_model(&mut side, tables::read(&mut bits), role, count));
    }
    let mut words = ByteReader::new(bits.finish().unwrap());
    let mut escapes = BitReader::new(words.sized_bytes().unwrap());
    let states = [0; 32].map(|_| {
        let octave = escapes.read(4).unwrap() + 15;
        1 << octave | escapes.read(octave).unwrap()
    });
    let mut reader = Reader { states, escapes, words };

    let mut cells =
        Cells { planes: vec![vec![[0; 3]; width * height]; roles.len()], width: width as isize };
    for (top, plane) in
        (0..height).step_by(32).flat_map(|top| (0..roles.len()).map(move |plane| (top, plane)))
    {
        let (model, rows) = (models[roles[plane]].as_mut().unwrap(), (height - top).min(32));
        let max = i32::from(planes.components()[plane % count].max);
        let (middle, map) = ((max + 1) / 2, read_map(&mut side, model, width, rows));
        let mut next_weights = model.scale_weights;
        if side.bit(8192) {
            side.begin_numbers();
            next_weights.iter_mut().for_each(|weight| *weight += side.number());
        }
        for step in 0..map.len() * 16 {
            let lane = |index: usize| {
                let (x, y) = (column(step, index, width)? as isize, (top + index) as isize);
                let term = |&(back, dx, dy, weight): &Weight| {
                    let (dx, dy) = if y + dy < 0 {
                        (-1, 0)
                    } else if y + dy >= (top + rows) as isize {
                        (0, 0)
                    } else {
                        (dx, dy)
                    };
                    weight * cells.get(plane - back, x + dx, y + dy)[0]
                };
                let sum = model.classes[map[step / 16][index / 8]]
                    .iter()
                    .map(term)
                    .fold(0, i32::wrapping_add);
                let prediction = sum.clamp(-256 * middle, 256 * (max - middle) - 1);
                let (table, shift, echoes) = look(&cells, plane, model, (x, y), prediction);
                Some(Lane { index, place: (x, y), prediction, table, shift, echoes, number: 0 })
            };
            let mut lanes: Vec<Lane> = (0..rows).filter_map(lane).collect();
            reader.step(model, &mut lanes);
            for Lane { place: (x, y), prediction, shift, echoes, number, .. } in lanes {
                let (rank, halves) = (
                    number as i32 - if model.echo == 2 { 2 << shift } else { 0 },
                    (prediction >> 7) + 1,
                );
                let sample = match rank {
                    ..0 => echoes[number as usize],
                    _ if (halves + rank) % 2 == 0 => (halves + rank) / 2,
                    _ => (halves - rank - 1) / 2,
                };
                let error = ((256 * sample - prediction).abs() >> 5).min(32_767);
                let mean = (2 * error
                    + 3 * (cells.get(plane, x - 1, y)[2] + cells.get(plane, x + 1, y - 1)[2]))
                    >> 3;
                let at = y as usize * width + x as usize;
                cells.planes[plane][at] = [sample, error, mean];
                planes.plane_mut(plane / count, plane % count)[at] = (sample + middle) as u16;
            }
        }
        model.scale_weights = next_weights;
    }
    side.finish();
    assert!(
        reader.states == [1 << 15; 32]
            && reader.words.rest().is_empty()
            && reader.escapes.finish().unwrap().is_empty()
    );
}
