# A tag such as v0.1.0 builds the commands, the wheels, the crates and the other interfaces, and drafts
# a release of them.
# Publishing the draft, and uploading to crates.io, PyPI and npm, are left to a maintainer:
# see "Releasing" in docs/architecture.md.
name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  sources:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - name: The tag is the version
        run: |
          for manifest in Cargo.toml crates/imgz-py/Cargo.toml; do
            grep -Fx "version = \"${GITHUB_REF_NAME#v}\"" "$manifest"
          done
          grep -Fx "Version: ${GITHUB_REF_NAME#v}" crates/imgz-c/imgz.pc
          grep -F "\"version\": \"${GITHUB_REF_NAME#v}\"" crates/imgz-web/package.json
      - run: cargo package --locked --workspace --exclude xtask --exclude imgz-benches
      - uses: PyO3/maturin-action@v1
        with:
          command: sdist
          args: --manifest-path crates/imgz-py/Cargo.toml --out dist
      - run: cp target/package/*.crate dist/
      - uses: actions/upload-artifact@v4
        with:
          name: sources
          path: dist

  builds:
    needs: sources
    strategy:
      fail-fast: false
      matrix:
        include:
          - { runner: ubuntu-24.04, target: x86_64-unknown-linux-gnu }
          - { runner: ubuntu-24.04-arm, target: aarch64-unknown-linux-gnu }
          - { runner: macos-15, target: aarch64-apple-darwin }
          - { runner: macos-15-intel, target: x86_64-apple-darwin }
          - { runner: windows-2025, target: x86_64-pc-windows-msvc }
    runs-on: ${{ matrix.runner }}
    steps:
      # Each crate's licence files are links, and a test image must keep its bytes.
      - run: git config --global core.symlinks true && git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Build and pack the commands
        env:
          NAME: imgz-${{ github.ref_name }}-${{ matrix.target }}
        run: |
          cargo install --locked --no-track --path crates/imgz-cli --root "$NAME"
          mkdir -p dist "$NAME"/share/{man/man1,bash-completion/completions,zsh/site-functions,fish/vendor_completions.d}
          for command in imgz imgz-gif; do
            "$NAME/bin/$command" --manual >"$NAME/share/man/man1/$command.1"
            "$NAME/bin/$command" --completions bash >"$NAME/share/bash-completion/completions/$command"
            "$NAME/bin/$command" --completions zsh >"$NAME/share/zsh/site-functions/_$command"
            "$NAME/bin/$command" --completions fish >"$NAME/share/fish/vendor_completions.d/$command.fish"
          done
          cp README.md LICENSE-* "$NAME"
          "$NAME/bin/imgz" corpus/samples/landscape.ppm -o sample.imgz
          "$NAME/bin/imgz" -dc sample.imgz | cmp - corpus/samples/landscape.ppm
          tar czf "dist/$NAME.tar.gz" "$NAME"
      - name: Build and pack the C library, the HDF5 plugin, the npm package and the viewer
        if: runner.os != 'Windows'
        env:
          NAME: imgz-c-hdf5-${{ github.ref_name }}-${{ matrix.target }}
          TARGET: ${{ matrix.target }}
        run: |
          cargo xtask dist
          tar czf "dist/$NAME.tar.gz" -C target/dist include lib hdf5 LICENSE-APACHE LICENSE-MIT
          if [[ $TARGET == x86_64-unknown-linux-gnu ]]; then
            cp target/dist/viewer.html dist
            npm pack ./target/dist/npm --pack-destination dist
          fi
      - uses: PyO3/maturin-action@v1
        with:
          target: ${{ matrix.target }}
          manylinux: "2_28"
          args: --release --manifest-path crates/imgz-py/Cargo.toml --out dist
      - name: The wheel restores what the command compressed
        run: |
          python -m pip install dist/*.whl
          python -c "import imgz; imgz.decompress_file('sample.imgz')"
          cmp sample corpus/samples/landscape.ppm
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.target }}
          path: dist

  draft:
    needs: builds
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          merge-multiple: true
      - env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
        run: |
          sha256sum -- * >"$RUNNER_TEMP/SHA256SUMS"
          gh release create "$GITHUB_REF_NAME" --draft --verify-tag --generate-notes ./* "$RUNNER_TEMP/SHA256SUMS"
