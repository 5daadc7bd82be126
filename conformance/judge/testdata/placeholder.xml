<distributed-cache name="c" owners="${owners}"/>
