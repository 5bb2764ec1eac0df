# Sets `conda` to the installer that is there, for a script that reads this file in.
conda=$(command -v micromamba || command -v mamba || command -v conda) || {
  echo "This check needs micromamba, mamba or conda. Install one and try again." >&2
  exit 1
}
