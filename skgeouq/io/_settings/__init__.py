"""Files that hold a model or a job: saved variograms and GSLIB's parameter files."""
