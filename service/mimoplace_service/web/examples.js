// What the form can start from. An evaluation is a layout file and the options that go with it.

const paper = { tx: { count: 7, grid: 100 }, rx: { count: 7, grid: 100 } };
const at77 = { unit: "mm", frequency_hz: 77e9 };
const counts = [4, 6, 8, 10].map((count) => ({ "tx.count": count, "rx.count": count }));

export const EXAMPLES = {
  placement: {
    "Single chip: 3 × 4 at 77 GHz": {
      ...at77,
      tx: { count: 3, grid: 81, pitch: 0.5, origin: [0, 20], min_spacing: 3.9 },
      rx: { count: 4, grid: 81, pitch: 0.5, min_spacing: 1.9 },
      objective: { name: "sidelobe", fov_deg: 60, resolution_deg: 4 },
    },
    "Cascade: 12 × 16 around the chips": {
      ...at77,
      tx: { count: 12, grid: [41, 21], element_size: [3.8, 7.6] },
      rx: { count: 16, grid: [41, 21], element_size: [1.9, 7.6] },
      min_tx_rx_spacing: 6,
      keep_out: [{ x: [26, 52], y: [10, 29] }],
      objective: { name: "sidelobe", fov_deg: [60, 15], resolution_deg: [2, 4] },
    },
    "Line: 7 × 7 on 100 sites": { ...paper, objective: { name: "coherence", directions: 200 } },
    "Line: 7 × 7 by DIAP": { ...paper, method: { name: "diap" } },
    "Line: 10 × 10, targets off the grid": {
      tx: { count: 10, grid: 100 },
      rx: { count: 10, grid: 100 },
      objective: { name: "coherence", directions: 200, off_grid: true },
      method: { name: "search", seconds: 20 },
    },
  },
  evaluation: {
    "CSV: uniform 2 × 4": {
      layout: `role,index,x_wavelength,y_wavelength
tx,0,0,4
tx,1,2,4
rx,0,0,0
rx,1,0.5,0
rx,2,1,0
rx,3,1.5,0
`,
    },
    "KiCad: 3 × 4 with a raised TX": {
      ...at77,
      fov_deg: [60, 15],
      layout: `Ref,Val,Package,PosX,PosY,Rot,Side
RX1,Patch,Patch,100.0000,-80.0000,0,top
RX2,Patch,Patch,101.9467,-80.0000,0,top
RX3,Patch,Patch,103.8934,-80.0000,0,top
RX4,Patch,Patch,105.8401,-80.0000,0,top
TX1,Patch,Patch,112.0000,-80.0000,0,top
TX2,Patch,Patch,115.8934,-78.0533,0,top
TX3,Patch,Patch,119.7868,-80.0000,0,top
U1,Radar,BGA,110.0000,-95.0000,0,top
`,
    },
  },
  sweep: {
    "How many antennas do I need?": { base: paper, vary: counts, seeds: 3 },
    "DIAP against RIAP": {
      base: paper,
      vary: ["diap", "riap"].flatMap((name) => counts.map((point) => ({ ...point, "method.name": name }))),
      seeds: 5,
    },
  },
};
