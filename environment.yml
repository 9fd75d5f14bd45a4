# For conda and Binder. tests/test_packaging.py keeps this list in step with pyproject.toml.
name: iccpy
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - charset-normalizer>=3
  - ipykernel>=6.29
  - jupyter_client>=8.6
  - jupyterlab>=4.2
  - jupytext>=1.16
  - matplotlib>=3.9
  - nbconvert>=7.16
  - nbformat>=5.10
  - nbval>=0.11
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2
  - papermill>=2.6
  - pytest>=8
  - pyyaml>=6
  - scipy>=1.15
  - tqdm>=4.66
  - pip
  - pip:
      - sphinx-mathjax-offline>=0.0.2
      - -e .
