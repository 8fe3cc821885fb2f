// A matt sphere and a polished one, with no light but the environment map that examples/sky.py writes.

import { HdrCodecLoader } from "hdrcodec/three";
import * as THREE from "three";

const sky = await new HdrCodecLoader().loadAsync("sky.jpg");
sky.mapping = THREE.EquirectangularReflectionMapping;

const scene = new THREE.Scene();
scene.background = scene.environment = sky;
for (const [x, roughness, metalness] of [
  [-1.15, 1, 0],
  [1.15, 0.04, 1],
]) {
  const material = new THREE.MeshStandardMaterial({ color: 0xbcbcbc, roughness, metalness });
  scene.add(new THREE.Mesh(new THREE.SphereGeometry(1, 96, 48), material).translateX(x));
}

const renderer = new THREE.WebGLRenderer({ antialias: true });
renderer.toneMapping = THREE.NeutralToneMapping;
document.body.append(renderer.domElement);

function draw() {
  renderer.setPixelRatio(devicePixelRatio);
  renderer.setSize(innerWidth, innerHeight);
  renderer.render(scene, new THREE.PerspectiveCamera(40, innerWidth / innerHeight).translateZ(6));
}
addEventListener("resize", draw);
draw();
