meta:
  id: hdrcodec_header
  title: hdrcodec header, version 1
  license: MIT
  ks-version: "0.10"
  endian: be
doc: |
  The bytes that a JPEG carries in its APP9 chunks, or a TIFF in tag 65300, after the identifier.
  The specification's part 2 gives each field's range and meaning. Neither those ranges nor the CRC is checked here.
seq:
  - id: version
    type: u1
    valid: 1
  - id: records
    type: record
    repeat: until
    repeat-until: _io.pos >= _io.size - 4
  - id: crc
    type: u4
instances:
  channels:
    doc: Records come in any order, so IMAGE has to be looked for.
    value: first_record.channels
  first_record:
    pos: 1
    type: image_search
types:
  image_search:
    seq:
      - id: kind
        type: u1
        enum: record_kind
      - id: len_body
        type: u4
      - id: body
        size: len_body
      - id: rest
        type: image_search
        if: kind != record_kind::image
    instances:
      channels:
        value: "(kind == record_kind::image ? body[8] : rest.channels.as<u1>).as<u1>"
  record:
    seq:
      - id: kind
        type: u1
        enum: record_kind
      - id: len_body
        type: u4
      - id: body
        size: len_body
        type:
          switch-on: kind
          cases:
            record_kind::image: image
            record_kind::log_space: log_space
            record_kind::compand: compand
            record_kind::sidecar: sidecar
            record_kind::highlights: highlights
            record_kind::smoothing: smoothing
            record_kind::clip: clip
            record_kind::natural: natural
            record_kind::exact: exact
            record_kind::seal: seal
            record_kind::look: look
  image:
    seq:
      - { id: width, type: u4 }
      - { id: height, type: u4 }
      - { id: channels, type: u1 }
      - { id: integer, type: u1 }
      - { id: origin, type: f4 }
  log_space:
    seq:
      - { id: primaries, type: primaries }
      - { id: toe, type: f4, doc: The log offset. }
      - { id: grey_share, type: f4 }
      - { id: low, type: f4, repeat: expr, repeat-expr: _root.channels }
      - { id: high, type: f4, repeat: expr, repeat-expr: _root.channels }
  compand:
    seq:
      - { id: bank, type: u1, enum: bank }
      - { id: bits, type: u1 }
      - { id: gamma, type: f4 }
      - { id: epsilon, type: f4 }
      - { id: levels, type: u1 }
      - { id: weights, type: half, repeat: expr, repeat-expr: levels + 1 }
      - { id: start, type: f4 }
      - { id: stop, type: f4 }
      - { id: widths, size: 64 }
      - { id: ycbcr, type: u1 }
      - { id: saturation, type: f4 }
      - { id: red_share, type: f4 }
      - { id: blue_share, type: f4 }
      - { id: bends, type: bend, repeat: expr, repeat-expr: _root.channels, doc: The soft clip's knee strengths. }
  bend:
    seq:
      - { id: below, type: f4 }
      - { id: above, type: f4 }
  sidecar:
    seq:
      - { id: scale, type: u1 }
      - { id: standalone, type: u1 }
      - { id: recovery, type: u1, enum: recovery }
      - { id: threshold, type: u1 }
      - { id: guard, type: u1 }
      - { id: base_primaries, type: primaries }
      - { id: num_base_curve, type: u1 }
      - { id: base_curve, type: half, repeat: expr, repeat-expr: num_base_curve }
      - { id: channel_curve, type: curve }
      - { id: luma_curve, type: curve }
      - { id: preview_highlights, type: highlights }
      - { id: unit, type: f4 }
      - { id: offsets, type: f4, repeat: expr, repeat-expr: _root.channels }
      - { id: avif, size-eos: true }
  curve:
    seq:
      - { id: unit, type: f4 }
      - { id: rises, type: s1, repeat: expr, repeat-expr: 64 }
  highlights:
    seq:
      - { id: num_shifts, type: u1 }
      - { id: num_peaks, type: u1 }
      - { id: start, type: f4, if: num_shifts != 0 }
      - { id: stop, type: f4, if: num_shifts != 0 }
      - { id: shifts, type: half, repeat: expr, repeat-expr: num_shifts }
      - { id: peaks, type: peak, repeat: expr, repeat-expr: num_peaks }
  peak:
    seq:
      - { id: row, type: u4 }
      - { id: column, type: u4 }
      - { id: pixel, type: f4, repeat: expr, repeat-expr: _root.channels }
  smoothing:
    seq:
      - { id: channels, type: smoothing_setting, repeat: expr, repeat-expr: _root.channels }
  smoothing_setting:
    seq:
      - { id: noise, type: half }
      - { id: amount, type: half }
  clip:
    seq:
      - { id: first_number, type: u4 }
      - { id: last, type: u1 }
  natural:
    seq:
      - { id: ycbcr, type: u1 }
      - { id: unit, type: f4 }
      - { id: edge, type: f4 }
      - { id: slope, type: f4 }
      - { id: whitening, type: f4, doc: Highlight desaturation. }
      - { id: start, type: f4 }
      - { id: stop, type: f4 }
      - { id: lights, type: half, repeat: expr, repeat-expr: 81, doc: The code-to-linear table. }
      - { id: root_top, type: f4 }
      - { id: log_gains, type: f4, repeat: expr, repeat-expr: 65 }
      - { id: levels, type: u1 }
      - { id: gamma, type: f4, if: levels != 0 }
      - { id: epsilon, type: f4, if: levels != 0 }
      - { id: weights, type: half, repeat: expr, repeat-expr: levels + 1, if: levels != 0 }
  exact:
    seq:
      - { id: max_error, type: f8 }
      - { id: floor, type: f4 }
      - { id: own_base, type: u1, doc: The encoder generated the base. }
      - { id: alpha_kind, type: u1 }
      - { id: checksum, type: u4 }
      - { id: colour, type: sample_set }
      - { id: alpha, type: sample_set, if: alpha_kind != 0 }
  sample_set:
    seq:
      - { id: shift, type: u1 }
      - { id: len_values, type: u4 }
      - { id: values, size: len_values }
      - { id: len_ranks, type: u4 }
      - { id: ranks, size: len_ranks }
      - { id: len_low_bits, type: u4 }
      - { id: low_bits, size: len_low_bits }
  seal:
    seq:
      - { id: coded_length, type: u4, doc: This record is the base's fingerprint. }
      - { id: coded_crc, type: u4 }
      - { id: samples_crc, type: u4 }
      - { id: thumbnail, size-eos: true }
  look:
    seq:
      - { id: exposure, type: f4 }
  primaries:
    seq:
      - { id: code, type: u1, enum: primaries_code }
      - { id: chromaticities, type: f4, repeat: expr, repeat-expr: 8, if: code == primaries_code::other }
  half:
    doc: A finite IEEE 754 binary16, which Kaitai Struct lacks.
    seq:
      - { id: negative, type: b1 }
      - { id: exponent, type: b5 }
      - { id: fraction, type: b10 }
    instances:
      value:
        value: >-
          (negative ? -1.0 : 1.0) * (exponent == 0 ? 2 * fraction : 1024 + fraction) * (1 << exponent) / 33554432.0
enums:
  record_kind:
    1: image
    2: log_space
    3: compand
    4: sidecar
    5: highlights
    6: smoothing
    7: clip
    8: natural
    9: exact
    128: seal
    129: look
  bank: { 0: tent, 1: haar_decimated }
  recovery: { 0: linear, 1: curve, 2: advanced }
  primaries_code:
    { 0: rec709, 1: p3, 2: rec2020, 3: adobe_rgb, 4: prophoto, 5: aces, 6: acescg, 7: xyz, 255: other }
