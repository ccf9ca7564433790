"""What every layer needs: arrays, tables, errors, remarks, threads and the kernel decorator."""
