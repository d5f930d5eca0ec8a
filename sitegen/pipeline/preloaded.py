"""What a worker process has loaded before its first job."""

import gc

import sitegen.pipeline.atlas_build  # noqa: F401

gc.freeze()  # modules never become garbage, and looking through them would copy the memory that workers share
