# From the root of the clone: conda env create -f environment.yml
name: mgkit
channels: [conda-forge]
dependencies:
  - python>=3.11
  - anywidget>=0.9.13
  - filelock>=3.15
  - ipykernel>=6.29
  - ipywidgets>=8.1
  - jupyterlab>=4.2
  - lazy-loader>=0.4
  - matplotlib>=3.9,<3.13
  - nbconvert>=7.16.5
  - numba>=0.61,<0.69
  - numpy>=2.0
  - openpyxl>=3.1.5
  - xlsxwriter>=3.1
  - pandas>=3.0
  - papermill>=2.6
  - psutil>=5.9
  - pvlib>=0.13.1
  - pyarrow>=17
  - pydantic>=2.11.10
  - pydoe3>=1.3
  - pyyaml>=6.0
  - requests>=2.32
  - scipy>=1.14
  - seaborn>=0.13
  - statsmodels>=0.15
  - tqdm>=4.66
  - typer>=0.16
  - voila>=0.5.8
  - nbval
  - pytest
  - pip
  - pip:
      - -e .[api,dask,search,dev]
