# Untested. From the top of a checkout: conda env create -f envs/conda.yaml
name: levycore
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r study.txt
      - -e ..
