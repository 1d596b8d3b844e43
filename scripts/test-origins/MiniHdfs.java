import java.io.File;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.hdfs.HdfsConfiguration;
import org.apache.hadoop.hdfs.MiniDFSCluster;

/** One name node and one data node on loopback, with their files under the folder given. */
public class MiniHdfs {
  public static void main(String[] args) throws Exception {
    Configuration conf = new HdfsConfiguration();
    // Short pages let a test list a directory in several, without writing thousands of files.
    conf.setInt("dfs.ls.limit", 5);
    MiniDFSCluster cluster = new MiniDFSCluster.Builder(conf, new File(args[0], "dfs")).build();
    cluster.waitActive();
    cluster.getFileSystem().setPermission(new Path("/"), new FsPermission((short) 0777));
    System.out.println("Ready " + cluster.getNameNodePort() + " " + cluster.getNameNode().getHttpAddress().getPort());
    Thread.currentThread().join();
  }
}
