#!/bin/sh
# Makes, in the current folder, the files that the manual's examples name. imgz must be on the path.
set -eu
corpus=$(dirname "$0")
golden=$corpus/golden/streams

mkdir -p corpus frames studies/a
cp -R "$corpus/samples" corpus
rm -f corpus/samples/*.imgz
cp corpus/samples/scan.pgm scan.pgm
cp "$golden/fits.imgz" cube.fits.imgz
imgz -qd "$golden/dicom-native.imgz" -o scan.dcm
imgz -qd "$golden/gif.imgz" -o in.gif
cp scan.dcm studies/a/ct

imgz -q -1 corpus/samples/landscape.ppm -o seed.imgz
imgz -qd --export seed.imgz -o big.tif
imgz -qd --region 0,0,96,64 seed.imgz -o photo.png
for frame in 0 1 2; do
    imgz -qd --region "$frame,0,48,32" seed.imgz -o "frames/$frame.png"
done
head -c $((512 * 384 * 13)) /dev/zero | imgz -qf -1 --raw 512x384x1x13:u8 -o seed.imgz
imgz -qd --export seed.imgz -o stack.tif
imgz -q -1 --rm big.tif stack.tif
rm seed.imgz
